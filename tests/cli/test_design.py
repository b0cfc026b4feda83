"""`pymoo-oa design`, and the way from its sheet to `effects`."""

import io
import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from pymoo_oa import analyze_experiment
from tests.cli.guides import Guide


def test_the_guide_can_be_followed(command):
    guide = Guide("planned-experiments.md")
    design, effects, composite, peak = guide.commands[:4]
    assert guide.unshown(0, command(design)[1]) == [] and command(composite)[0] == 0
    for name, column, texts in zip(["runs", "peak"], "FD", guide.blocks("csv"), strict=True):
        book = openpyxl.load_workbook(f"{name}.xlsx")
        for cell, text in zip(book.active[column][1:], texts.split(), strict=True):
            cell.value = float(text)
        book.save(f"{name}.xlsx")
    assert guide.unshown(2, command(peak)[1]) == []
    assert guide.unshown(1, command(effects.replace(".png", ".svg"))[1]) == []
    drawn = Path("effects.svg").read_text("utf-8")
    assert all(title in drawn for title in ("Main effects", "Half-normal", "cure × pressure"))


def test_the_seed_decides_only_the_order(command):
    first, again, other = (command(f"design a=1,2,3 b=x,y --seed {n}")[1] for n in (0, 0, 1))
    assert first == again != other
    runs = [sorted(line.split(",")[1:] for line in text.split()) for text in (first, other)]
    assert runs[0] == runs[1] and len(runs[0]) == 7


def test_without_a_seed_the_order_is_fresh_and_can_be_had_again(command):
    line = "design temp=150,170 gap=1,2 --replicates 9"
    _, first, said = command(line)
    seed = re.search(r"seed (\d+)", said)[1]
    assert command(f"{line} --seed {seed}")[1] == first
    assert len({first, command(line)[1], command(line)[1]}) > 1
    assert "--seed" in command(f"{line} --out runs.csv")[2]


def test_a_seed_gives_the_order_that_it_always_gave(command):
    sheet = pd.read_csv(io.StringIO(command("design a=1,2 b=1,2 --replicates 2 --seed 7")[1]))
    assert (10 * sheet["a"] + sheet["b"]).tolist() == [11, 21, 22, 21, 11, 12, 12, 22]


def two_levels(count):
    return " ".join(f"x{k}=-1,1" for k in range(count))


@pytest.mark.parametrize(
    ("options", "n_runs", "n_settings", "n_terms"),
    [
        (f"{two_levels(3)} --blocks 2", 8, 8, 6),
        (f"{two_levels(4)} --runs 16 --blocks 4", 16, 16, 12),
        (f"{two_levels(5)} --runs 16", 16, 16, 15),
        (f"{two_levels(2)} --replicates 4 --blocks 2 --centre-points 2", 20, 5, 4),
        ("x0=1,2,3,4 --blocks 6", 24, 4, 1),
        (f"{two_levels(3)} --type central-composite --runs 20 --blocks 2", 20, 15, 9),
        (f"{two_levels(5)} --type face-centred", 29, 27, 20),
        (f"{two_levels(5)} --type box-behnken --blocks 2", 46, 41, 20),
        (f"{two_levels(7)} --type box-behnken --centre-points 6", 62, 57, 35),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_plan_has_its_runs_and_supports_its_model(command, options, n_runs, n_settings, n_terms):
    sheet = pd.read_csv(io.StringIO(command(f"design {options} --seed 1")[1]))
    factors = sheet.filter(like="x")
    assert (len(sheet), len(factors.drop_duplicates())) == (n_runs, n_settings)
    if "block" in sheet:
        assert sheet["block"].is_monotonic_increasing
        assert factors.groupby(sheet["block"]).mean().std().max() < 1e-9  # so they bias no effect
    y = np.random.default_rng(1).normal(size=n_runs)
    anova = analyze_experiment(sheet.drop(columns=["run", "response"]), y).anova
    assert anova["p"].drop("block", errors="ignore").count() == n_terms


def test_the_levels_between_keep_the_unit(command):
    sheet = pd.read_csv(io.StringIO(command("design t=80C,120C p=1,2 --type central-composite")[1]))
    assert set(sheet["t"]) == {"71.72C", "80C", "100C", "120C", "128.28C"}


def test_a_central_composite_design_is_rotatable(command):
    out = command("design time=80,90 temp=170,180 --type central-composite")[1]
    levels = sorted(set(pd.read_csv(io.StringIO(out))["time"]))
    assert levels == [77.929, 80, 85, 90, 92.071]


def test_levels_stay_as_typed_from_the_plan_to_the_effects(command):
    command("design part=007,1e3 rate=1e3,2e3 --interactions part*rate --response y --out runs.csv")
    Path("runs.csv").write_text(Path("runs.csv").read_text().replace(",\n", ",1\n"))
    report = json.loads(command("effects runs.csv --response y --json")[1])
    assert report["levels"] == {"part": ["007", "1e3"], "rate": ["1e3", "2e3"]}


@pytest.mark.parametrize(
    ("text", "levels"),
    [
        ("0,5,10,15", [0, 5, 10, 15]),
        ("-1,0,1,2", [-1, 0, 1, 2]),
        ("0,5;1,25", [0.5, 1.25]),
        ("1e-3, 0.5", [0.001, 0.5]),
        ("a.txt,b.txt", ["a.txt", "b.txt"]),
    ],
)
def test_levels_are_read_as_meant(command, text, levels):
    assert sorted(pd.read_csv(io.StringIO(command(f"design 'f={text}'")[1]))["f"]) == levels


def test_factors_may_come_from_a_table(command):
    Path("factors.csv").write_text("gap;oil\n0,5;corn\n1,5;olive\n2;\n")
    assert command("design factors.csv --seed 1") == command(
        "design gap=0.5,1.5,2 oil=corn,olive --seed 1"
    )


@pytest.mark.parametrize("name", ["runs.csv", "runs.xlsx"])
def test_the_command_that_it_suggests_reads_odd_names_back(command, name):
    factors = "'=1+1=@a,-b' 'mix 1:2=1,2' order=é,ü --interactions 'mix 1:2:ORDER'"
    out = command(f"design {factors} --response '+y' --out {name}")[1]
    is_csv = name.endswith("csv")
    sheet = (pd.read_csv if is_csv else pd.read_excel)(name)
    sheet.isetitem(4, sheet["mix 1:2"] * (sheet["order"] == "ü"))
    if is_csv:
        sheet.to_csv(name, index=False)
    else:
        book = openpyxl.load_workbook(name)
        for cell, value in zip(book.active["E"][1:], sheet.iloc[:, 4], strict=True):
            cell.value = value
        book.save(name)
    report = json.loads(command(out.split("pymoo-oa ")[1] + " --json")[1])
    assert report["levels"] == {"=1+1": ["-b", "@a"], "mix 1:2": [1, 2], "order": ["é", "ü"]}
    assert report["interactions"]["mix 1:2:order"]["effect"] == 0.5


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("a=1", "2 to 32 levels"),
        ("a", "speed=slow,fast"),
        ("a=x,X", "'X' is taken"),
        ("a=1,2 A=1,2", "'A' is taken"),
        ("a=0,5,1,25", "put ; between"),
        ("a=1,2 b=1,2 --interactions a+b", "like speed:rate"),
        ("a=1,2 b=1,2 c=1,2 --runs 10", "the smallest has 4"),
        ("a=1,2 b=x,y --centre-points 2", "b needs a low and a high number"),
        ("a=1,2 b=1,2 --type box-behnken", "3 to 7 factors"),
        ("a=1,2 b=1,2 --type central-composite --blocks 3", "2 blocks"),
        ("a=1,2 b=1,2 --type central-composite --runs 8", "one or more centre points"),
        ("a=1,2 --replicates 100000", "over 100,000 runs"),
        (" ".join(f"f{k}=1,2" for k in range(65)), "1 to 64 factors"),
        ("a=1,2 --out runs.pdf", ".csv or .xlsx"),
        ("a=1,2 --out mine.csv", "--force"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_gets_one_line_and_costs_no_file(command, line, said):
    Path("mine.csv").write_text("my work")
    status, out, err = command(f"design {line}")
    assert (status, out, len(err.splitlines())) == (2, "", 1) and said in err
    assert [file.read_text() for file in Path().iterdir()] == ["my work"]
