"""`pymoo-oa suggest`, with a formula in the place of the person who fills in the sheet."""

import errno
import io
import json
import os
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter

from pymoo_oa.cli import suggest as module
from tests.cli.guides import Guide

GUIDE = Guide("by-hand.md")
BOWL = '[variable]\nx.bounds = [0, 1]\ny.bounds = [0, 2]\n[output.f]\ngoal = "min"\n'
ROWS = "x,y,f\n0.1,0.25,3.5\n0.9,1.5,2.25\n0.5,0.5,\n"


@pytest.fixture
def suggest(command):
    def suggest(content=None, options="-n 2", job=BOWL, name="runs.csv"):
        Path("job.toml").write_text(job, "utf-8")
        if content is not None:
            Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        status, out, err = command(f"suggest job.toml {name} --json {options}")
        assert (status, len(err.splitlines())) == ((0, 0) if out else (2, 1))
        return json.loads(out) if out else err

    return suggest


def test_the_guide_can_be_followed_to_the_best_design(command):
    Path("job.toml").write_text(GUIDE.blocks("toml")[0], "utf-8")
    line, typed = GUIDE.commands[0], GUIDE.blocks("csv")[0]
    assert command(line)[0] == 0
    assert list(pd.read_csv("runs.csv")) == typed.split()[0].split(",")
    Path("runs.csv").write_text(typed)
    assert GUIDE.unshown(0, command(line)[1]) == []

    def results(t, minutes, solvent):
        gained = 90 - ((t - 74) / 5) ** 2 - ((minutes - 42) / 6) ** 2 - 6 * (solvent == "water")
        return gained, (t - 40) * minutes / 560

    for _ in range(6):
        sheet = pd.read_csv("runs.csv")
        sheet["yield"], sheet["impurity"] = results(*sheet.iloc[:, 1:4].to_numpy().T)
        sheet.to_csv("runs.csv", index=False)
        report = json.loads(command(f"{line} --json")[1])
    gained, impurity = results(*np.mgrid[40:91, 10:61], "ethanol")
    assert (
        report["feasible"] and report["best"]["outputs"]["yield"] > gained[impurity <= 2].max() - 2
    )


def test_an_empty_file_is_a_new_sheet_and_the_first_row_is_the_start(suggest):
    job = BOWL.replace("[0, 2]", "[0, 2]\ny.start = 0.3")
    assert suggest("", "-n 1", job)["added"] == [{"run": 1, "x": 0.5, "y": 0.3}]
    assert suggest(None, "-n 1", job)["added"][0]["y"] != 0.3


def test_new_rows_keep_clear_of_those_that_wait(suggest):
    x, y = np.random.default_rng(0).random((2, 9))
    content = pd.DataFrame({"x": x, "y": y, "f": (x - 0.3) ** 2 + (y - 0.6) ** 2}).to_csv(
        index=False
    )
    first = suggest(content, "-n 1")["added"][0]
    assert [*first.values()] == pytest.approx([0.3, 0.6], abs=0.1)
    report = suggest(options="-n 4")
    gaps = [np.hypot(row["x"] - first["x"], (row["y"] - first["y"]) / 2) for row in report["added"]]
    assert len(gaps) == 4 and min(gaps) > 0.01 and report["n_eval"] == 9
    assert report["notes"] == ["Still waiting for a result: the sheet's row 11"]


def test_a_planned_experiment_with_repeats_is_a_noisy_start(command, suggest):
    command("design x=0,1 y=0,2 --replicates 2 --response f --out runs.csv")
    sheet = pd.read_csv("runs.csv")
    sheet["f"] = sheet["x"] + sheet["y"] + 0.2 * sheet.duplicated(["x", "y"])
    report = suggest(sheet.to_csv(index=False))
    assert report["best"]["outputs"]["f"] == pytest.approx(0.1) and "noisy" in report["notes"][0]
    assert [row["run"] for row in report["added"]] == [9, 10]


def test_what_each_kind_of_row_counts_as(suggest):
    rows = ["mm,kg,,", "0.5,1,7,ok", "0.2,1,Failed: it boiled,", "0.3,1,,not converged"]
    report = suggest("\n".join(["x,y,f,status", *rows, "0.4,1,#DIV/0!,", "2,1,0,", "mean,,1,"]))
    assert (report["best"]["outputs"], report["n_eval"], report["n_failed"]) == ({"f": 7}, 4, 2)
    assert [note.split("sheet's ")[1] for note in report["notes"]] == ["row 2, 8", "row 7", "row 6"]


def test_formulas_limits_and_several_goals(command, suggest):
    job = BOWL + '[output.size]\nformula = "x + y"\ngoal = "min"\n'
    job += '[limit.fits]\nformula = "x * y"\nmax = 1.4'
    report = suggest(ROWS, "-n 9", job)
    assert [each["outputs"]["size"] for each in report["front"]] == [2.4, 0.35]
    assert max(row["x"] * row["y"] for row in report["added"]) <= 1.4


def test_a_row_in_which_a_formula_has_no_value_is_named(suggest):
    report = suggest(ROWS, "-n 1", BOWL + '[output.g]\nformula = "sqrt(f - 3)"\nmax = 1')
    assert report["best"]["outputs"]["f"] == 3.5
    assert "has no value there: the sheet's row 3" in report["notes"][0]


def test_a_small_space_is_used_up_without_a_repeat(suggest):
    job = BOWL.replace("bounds = [0, 1]", "choices = [true, false]")
    job = job.replace("bounds = [0, 2]", 'choices = ["=a", "b,c"]')
    reports = [suggest(None, "-n 3", job, "runs.xlsx") for _ in range(2)]
    added = [(row["x"], row["y"]) for report in reports for row in report["added"]]
    assert len(added) == len(set(added)) == 4 and "No other design" in reports[1]["notes"][-1]
    assert {cell.data_type for cell in openpyxl.load_workbook("runs.xlsx").active["C"]} == {"s"}


SAVED = {
    "no last line end": (ROWS.rstrip(), "utf-8", {}),
    "German": (
        ROWS.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        "cp1252",
        {"sep": ";", "decimal": ","},
    ),
    "tabs": ("\ufeff" + ROWS.replace(",", "\t"), "utf-16-be", {"sep": "\t"}),
    "own columns": ("who,F,Y,x\nLi,3.5,0.25,0.1\nÉva,2.25,1.5,0.9\n,,1,1\n", "utf-8-sig", {}),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_csv_file_keeps_its_bytes_and_gets_rows_in_its_own_form(suggest, form):
    text, encoding, options = SAVED[form]
    report = suggest(text.encode(encoding))
    assert Path("runs.csv").read_bytes().startswith(text.encode(encoding))
    sheet = pd.read_csv("runs.csv", encoding=encoding, **options).rename(columns=str.lower)
    assert sheet[["x", "y"]][3:].to_dict("records") == report["added"]
    assert report["best"]["outputs"] == {"f": 2.25}


def laboratory_workbook():
    with xlsxwriter.Workbook(stream := io.BytesIO(), {"in_memory": True}) as book:
        book.add_worksheet("Read me").write(0, 0, "By the night shift")
        sheet, yellow = book.add_worksheet("Runs"), book.add_format({"bg_color": "yellow"})
        for row, cells in enumerate([["x", "y", "f"], [0.1, 0.25, 3.5], [0.9, 1.5]], 1):
            sheet.write_row(row, 1, cells)
        sheet.write_formula("D4", "=4.5/2", None, 2.25)
        sheet.write_blank("C5", None, yellow)
        sheet.write_column("G5", ["beside", None, None, "the table"])
        sheet.write_comment("D3", "cloudy")
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=Runs!$D$3:$D$9"})
        sheet.insert_chart("J2", chart)
    return stream.getvalue()


def test_a_workbook_keeps_its_chart_its_formulas_and_its_formats(suggest):
    before = laboratory_workbook()
    Path("mine.xlsx").write_bytes(before)
    Path("mine.xlsx").chmod(0o640)
    Path("runs.xlsx").symlink_to("mine.xlsx")
    report = suggest(None, "-n 3", name="runs.xlsx")
    with zipfile.ZipFile(io.BytesIO(before)) as old, zipfile.ZipFile("mine.xlsx") as new:
        changed = [name for name in old.namelist() if old.read(name) != new.read(name)]
    assert (
        changed == ["xl/worksheets/sheet2.xml"]
        and Path("mine.xlsx").stat().st_mode & 0o777 == 0o640
    )
    sheet = openpyxl.load_workbook("mine.xlsx")["Runs"]
    assert [{"x": x.value, "y": y.value} for x, y in sheet["B5:C7"]] == report["added"]
    assert [sheet[place].value for place in ("D4", "G5", "G8")] == ["=4.5/2", "beside", "the table"]
    assert sheet["C5"].fill.fgColor.rgb == "FFFFFF00"
    assert suggest(None, "-n 0", name="runs.xlsx")["best"]["outputs"] == {"f": 2.25}


@pytest.mark.parametrize("name", ["runs.csv", "runs.xlsx"])
@pytest.mark.parametrize("mishap", ["~$", ".~lock.", "disk full", "saved again"])
def test_a_mishap_leaves_the_file_as_it_was(suggest, monkeypatch, name, mishap):
    content = ROWS.encode() if name.endswith("csv") else laboratory_workbook()

    def full(descriptor):
        raise OSError(errno.ENOSPC, "the disk is full")

    def while_someone_saves(*arguments):
        Path(name).write_bytes(content + b"\n")
        return [{"x": 0.5, "y": 0.75}]

    if mishap == "disk full":
        monkeypatch.setattr(os, "fsync", full)
    elif mishap == "saved again":
        monkeypatch.setattr(module, "next_designs", while_someone_saves)
    else:
        Path(mishap + name + "#" * (mishap != "~$")).touch()
    said = {"disk full": "no row was added", "saved again": "saved again"}.get(mishap, "is open")
    assert said in suggest(content, name=name)
    assert Path(name).read_bytes() == content + b"\n" * (mishap == "saved again")
    assert not list(Path().glob("*.partial"))


@pytest.mark.parametrize(
    ("content", "job", "said"),
    [
        (ROWS.replace("3.5", "3.5 g"), BOWL, "cell C2: '3.5 g' is not a number"),
        (ROWS.replace("0.25", ""), BOWL, "cell B2: a value is missing"),
        (ROWS.replace(",f", ",response"), BOWL, "no column is named 'f'"),
        (ROWS, BOWL + "[case.hot]\nt = 1", "can't have cases"),
    ],
    ids=["unit", "gap", "column", "cases"],
)
def test_a_mistake_is_named_and_adds_nothing(suggest, content, job, said):
    assert said in suggest(content, job=job) and Path("runs.csv").read_text() == content


def test_the_report_of_a_sheet(command, suggest):
    suggest(ROWS, "-n 0")
    assert command("suggest job.toml runs.csv -n 0 --html page.html")[0] == 0
    assert "2.25" in Path("page.html").read_text("utf-8") and Path("runs.csv").read_text() == ROWS
