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


def with_column(place, *cells):
    def edit(book):
        book["House"].insert_cols(place)
        for row, value in enumerate(cells, 8):
            book["House"].cell(row, place, value)

    return edit


def with_row(place, *cells):
    def edit(book):
        book["House"].insert_rows(place)
        for column, value in enumerate(cells, 1):
            book["House"].cell(place, column, value)

    return edit


def grouped_at_the_side(book):
    book["House"]["A9"] = "In use"
    book["House"].merge_cells("A9:A10")


def reordered(book):
    """The ends of the scale come first, and the values last."""
    sheet = book["House"]
    for columns, shift in ("C6:D30", 11), ("H6:I30", -5), ("E6:E30", 3):
        sheet.move_range(columns, cols=shift)


def mirrored(book):
    sheet = book["House"]
    for row in list(sheet.iter_rows(max_col=12)):
        for cell, value in zip(row, [cell.value for cell in row][::-1], strict=True):
            cell.value = value


def ideal_before_the_names(book):
    book["House"].insert_cols(2)
    book["House"].move_range("L8:L10", cols=-10)


DRAWN = {  # each with what the notes must name
    "importance first": (with_column(3, "Importance", 5, 3), "column C, 'Importance'"),
    "importance within": (with_column(5, "Weight (1-5)", 5, 3), "column E"),
    "an unknown column": (with_column(13, "Rival A", 4, 2), "column M, 'Rival A'"),
    "remarks": (with_column(6, "Remarks", "ask Li", None), "'Remarks'"),
    "a column of groups": (with_column(2, "Area", "Use", "Comfort"), "column B, 'Area'"),
    "merged groups": (grouped_at_the_side, "column A, such as 'In use'"),
    "a group's row": (with_row(10, None, "Comfort"), "row 10, 'Comfort'"),
    "a group's heading": (with_row(9, "Comfort"), "'Comfort'"),
    "directions above": (with_row(8, None, None, "↑", "↓"), "row 8, '↑'"),
    "directions below": (with_row(9, None, "Direction of improvement", "▲", "○"), "row 9"),
    "directions in words": (with_row(13, None, "Aim", "max", "min"), "row 13, 'Aim'"),
    "directions as arrows": (with_row(9, None, "Better", "▲", "▼"), "row 9, 'Better'"),
    "a row of totals": (with_row(11, None, "Absolute weight", 45, 27), "row 11"),
    "our own ratings": (with_column(5, "Our product", 4, 2), "column E"),
    "a roof with no heading": (with_row(5, None, "power", None, "+"), "row 5, 'power'"),
    "numbered columns": (with_row(8, None, None, 1, 2), "row 8"),
    "a roof of signs": (with_row(7, None, "wall", "−", "++"), "signs + and − in C7, D7"),
    "a roof with no names": (with_row(7, None, None, "+"), "row 7, '+'"),
    "a column of words": (with_column(7, "Checked", *["by Li"] * 12), "'Checked'"),
    "from right to left": (mirrored, "Fitted"),
    "a column before the names": (ideal_before_the_names, "Fitted"),
    "another order": (reordered, "Fitted"),
}


@pytest.mark.parametrize("form", DRAWN)
def test_what_people_draw_into_a_house_is_set_aside_in_words(solve, form):
    edit, said = DRAWN[form]
    report = solve(edit=edit)
    assert report["lambda"] == pytest.approx(KETTLE) and said in report["notes"][0]


@pytest.mark.parametrize(
    ("cells", "said"),
    [
        ({"C10": "✓", "D10": "✔\ufe0f", "F9": "±0.5", "E25": "+/- 5"}, "Fitted"),
        ({"E8": "Constant (b)", "F8": "tolerance [±]", "B24": "Budget (€)"}, "Fitted"),
        ({"C10": "●", "D10": "○"}, "Symbols such as ● and ○ were taken as marks"),
        ({"C10": 9, "D10": 3}, "9, 3 and 1 were taken as marks"),
    ],
)
def test_the_usual_signs_are_read_and_strengths_are_explained(solve, cells, said):
    report = solve(cells)
    assert report["lambda"] == pytest.approx(KETTLE) and said in report["notes"][0]


def test_classic_strengths_with_a_tolerance_are_slopes_with_a_warning(solve):
    assert "boils quickly look like a classic house's" in solve({"C9": 9, "D9": 1})["notes"][0]
    assert "Warning" not in str(solve({"C9": 1})["notes"])


def test_a_merged_cell_is_as_if_typed_in_each_row(solve):
    merged = solve({"L9": 2}, lambda book: book["House"].merge_cells("L9:L10"))["lambda"]
    assert merged == solve({"L9": 2, "L10": 2})["lambda"] != solve({"L9": 2})["lambda"]


@pytest.mark.parametrize("wobble", [0, 0.05])
def test_values_that_move_together_among_the_competitors_get_a_warning(solve, wobble):
    def edit(book):
        for k, (_, power, wall, *_) in enumerate(book["Competitors"]["A2:D7"]):
            wall.value = 2 * power.value + wobble * (k % 3)

    warning = solve(edit=edit)["notes"][-1]
    assert all(word in warning for word in ("Warning", "can't tell", "power", "wall"))


def test_the_page_holds_the_design_and_the_notes(command):
    Path("house.xlsx").write_bytes(kettle())
    assert command("solve house.xlsx --html house.html")[0] == 0
    page = Path("house.html").read_text("utf-8")
    assert all(text in page for text in ("Fitted to 6", "λ = 0.702", "2.17", "<img"))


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
        ({"L8": "exponant"}, "cell L8: no column here is named 'exponant'; did you mean exponent"),
        ({"F8": "tolerance (%)"}, "cell F8: no column here is named 'tolerance (%)'"),
        ({"B16": "cost"}, "cell B16: no row here is named 'cost'"),
        ({"A18": "Constraints"}, "cell A18: no section here"),
        ({"D14": None, "D15": None}, "engineering.wall needs a number for 'lowest'"),
        ({"C14": None, "C15": None}, "engineering.power needs a number for 'lowest'"),
        (dict.fromkeys(["H10", "I10", "J10", "K10"]), "noise needs a number for 'lowest'"),
        ({"C9": 9, "E9": None, "F9": None}, "row 9: strengths such as 9, 3 and 1"),
        ({"F9": "±10%"}, "cell F9: '10%' is not a number"),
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
