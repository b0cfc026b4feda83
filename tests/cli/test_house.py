"""`template` and `solve` on a House of Quality."""

import io
import json
from functools import cache
from pathlib import Path

import openpyxl
import pytest

from pymoo_oa.problems import FuzzyQFD
from pymoo_oa.problems.qfd.house.writing import car_door_house
from tests.cli.guides import Guide

GUIDE = Guide("house.md")
KETTLE = 0.7020165231


def row_of(sheet, label):
    return next(cell.row for cell in (*sheet["A"], *sheet["B"]) if cell.value == label)


@cache
def kettle():
    """The template, edited as the guide says."""
    book, stream = openpyxl.load_workbook(io.BytesIO(car_door_house())), io.BytesIO()
    sheet = book["House"]
    sheet.delete_cols(3, 4)
    sheet.delete_rows(row_of(sheet, "Customer requirements") + 1, 3)
    sheet.delete_rows(row_of(sheet, "Roof") + 1, 6)
    for section in "Customer requirements", "Engineering values", "Hard limits", "Settings":
        header, *rows = GUIDE.table(section)
        top = row_of(sheet, section)
        if section == "Customer requirements":
            sheet.cell(top, 3).value, sheet.cell(top, 4).value = header[1:3]
        columns = {"power": 3, "wall": 4, **{c.value: c.column for c in sheet[top]}, section: 2}
        for row, values in enumerate(rows, top + 1):
            for label, value in zip(header, values, strict=True):
                sheet.cell(row, columns[label]).value = value
    book["Competitors"].delete_rows(1, 99)
    for row in GUIDE.table("competitor"):
        book["Competitors"].append(row)
    book.save(stream)
    return stream.getvalue()


@pytest.fixture
def solve(command):
    def solve(cells=(), edit=lambda book: None, options=""):
        book = openpyxl.load_workbook(io.BytesIO(kettle()))
        for place, value in dict(cells).items():
            book["House"][place] = value
        edit(book)
        book.save("house.xlsx")
        status, out, err = command(f"solve house.xlsx --json {options}")
        assert (status, len(err.splitlines())) == ((0, 0) if out else (2, 1))
        return json.loads(out) if out else err

    return solve


def test_the_template_is_the_car_door_and_is_solved_exactly(command):
    assert command(GUIDE.commands[0])[0] == 0
    report = json.loads(command("solve house.xlsx --json")[1])
    assert (report["algorithm"], report["lambda"]) == ("exact", pytest.approx(0.7725009981))
    assert "--force" in command(GUIDE.commands[0])[2]
    assert "ICEA, 200 evaluations" in command("solve house.xlsx --algorithm icea --evals 200")[1]


@pytest.mark.parametrize("line", ["template house.csv", "solve --algorithm exact --save house.csv"])
def test_a_model_is_not_written_under_a_tables_name(command, line):
    status, _, err = command(line)
    assert status == 2 and ".xlsx" in err and not Path("house.csv").exists()


@pytest.mark.parametrize("name", ["analyze", "solve"])
def test_a_job_file_is_not_taken_for_a_model(command, name):
    command("template --job .")
    assert "this is a job file, not a QFD model" in command(f"{name} job.toml")[2]


def test_the_guide_can_be_followed(command):
    Path("house.xlsx").write_bytes(kettle())
    _, solve, what_if, save = GUIDE.commands
    assert GUIDE.unshown(0, command(solve)[1]) == GUIDE.unshown(1, command(what_if)[1]) == []
    assert command(save)[0] == 0 and "--force" in command(save)[2]
    house, text = (FuzzyQFD.from_file(name) for name in ("house.xlsx", "kettle.toml"))
    assert house.pareto_front() == text.pareto_front()


def moved(book):
    book["House"].insert_cols(3)
    book["House"].insert_cols(1, 2)
    book["House"].insert_rows(10, 3)
    book["Competitors"].insert_rows(1, 2)
    book["Competitors"]["A1"] = "Measured in May"
    book.move_sheet("House", 1)


def retyped(book):
    for cell in (cell for sheet in book for row in sheet for cell in row if cell.value):
        is_text = isinstance(cell.value, str)
        text = cell.value.upper() if is_text else str(cell.value).replace(".", ",")
        cell.value = f" {text} " if cell.parent.title == "House" else text.title()


@pytest.mark.parametrize("edit", [moved, retyped])
def test_a_house_may_be_moved_and_retyped(solve, edit):
    assert solve(edit=edit)["lambda"] == pytest.approx(KETTLE)


def test_a_rated_row_with_no_marks_is_fitted_and_another_is_free(solve):
    assert solve({"C10": None, "D10": None})["lambda"] == pytest.approx(KETTLE)
    assert "Free: boils quickly" in solve({"C9": None, "E9": None, "F9": None})["notes"][0]


def test_a_roof_row_and_a_limit_can_conflict(solve):
    roof = {"B7": "Wall", "C7": 2, "E7": 0, "F7": 0}
    design = solve(roof)["design"]
    assert design["wall"] == pytest.approx(2 * design["power"])
    report = solve({**roof, "B20": "sturdy", "D20": 1, "E20": 5})
    assert report["conflicts"] == [["wall (relation)", "socket (limit)", "sturdy (limit)"]]


@pytest.mark.parametrize(
    ("cells", "said"),
    [
        ({"C9": "strong"}, "cell C9: 'strong' is not a number"),
        ({"F9": None}, "cell F9: the relation needs a tolerance"),
        ({"F9": -1}, "cell F9: customer.'boils quickly'.relation.tolerance: must be above 0"),
        ({"E10": 3}, "cell E10: a row with a mark is fitted as a whole"),
        ({"C14": 9}, "cell C14: engineering.power.bounds: the ends are reversed"),
        ({"D15": None}, "cell D15: engineering.wall needs a number for 'highest'"),
        ({"D8": None}, "cell D10: its column has no name"),
        (
            {"B7": "powr", "D7": 1},
            "cell B7: no engineering value has this name; did you mean power",
        ),
        ({"F19": None}, "cell B19: limit.socket: has no end"),
        ({"C24": 15}, "cell C24: a setting goes in the column 'value'"),
        ({"E26": 1}, "cell E26: h must be"),
        ({"A8": "Whats"}, "pymoo-oa template"),
    ],
    ids=str,
)
def test_a_mistake_is_named_with_its_cell(solve, cells, said):
    assert said in solve(cells)


def test_too_few_competitors(solve):
    said = solve(edit=lambda book: book["Competitors"].delete_rows(5, 3))
    assert "too few competitors to fit noise to 2 values: it takes 4" in said


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ("pwer=2", "did you mean power"),
        ("power", "a name and a number"),
        ("wall=1 WALL=2", "twice"),
    ],
)
def test_a_mistaken_what_if(command, values, said):
    Path("house.xlsx").write_bytes(kettle())
    assert said in command(f"solve house.xlsx --what-if {values}")[2]
