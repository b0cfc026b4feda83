"""`pymoo-oa design`, and the way from its sheet to `effects`."""

import io
import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from tests.cli.guides import Guide


def test_the_guide_can_be_followed(command):
    guide = Guide("planned-experiments.md")
    design, effects = guide.commands
    assert guide.unshown(0, command(design)[1]) == []
    book = openpyxl.load_workbook("runs.xlsx")
    for cell, text in zip(book.active["F"][1:], guide.blocks("csv")[0].split(), strict=True):
        cell.value = float(text)
    book.save("runs.xlsx")
    assert guide.unshown(1, command(effects.replace(".png", ".svg"))[1]) == []
    drawn = Path("effects.svg").read_text("utf-8")
    assert all(title in drawn for title in ("Main effects", "Half-normal", "cure × pressure"))


def test_the_seed_decides_only_the_order(command):
    first, again, other = (command(f"design a=1,2,3 b=x,y --seed {n}")[1] for n in (0, 0, 1))
    assert first == again != other
    runs = [sorted(line.split(",")[1:] for line in text.split()) for text in (first, other)]
    assert runs[0] == runs[1] and len(runs[0]) == 7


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
    assert command("design factors.csv") == command("design gap=0.5,1.5,2 oil=corn,olive")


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
        ("a=1,2 b=1,2 --interactions a*b", "like speed:rate"),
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
