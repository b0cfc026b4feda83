import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from pymoo_oa.formats import SheetError, read_table, reading, write_table

CLEAN = "speed,°C,rate\nslow,80,1.5\nfast,80,-2.25\nslow,120,\nfast,120,1234.5\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "runs.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, ["rate"], **options)

    return read


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


SAVED = {
    "clean": CLEAN,
    "semicolons and decimal commas": EUROPEAN,
    "thousands": EUROPEAN.replace("1234", "1.234").replace("-", "−"),
    "spaced thousands": EUROPEAN.replace("1234", "1\u202f234"),
    "tabs in UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "spaces": CLEAN.replace(",\n", ",NA\n").replace(",", "   "),
    "mark": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "code page": EUROPEAN.encode("cp1252"),
    "declared": "sep=;\n" + EUROPEAN,
    "title": "Trial 7, May\nResponse:;rate\n\n" + EUROPEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n") + "# the end",
    "letter case": CLEAN.replace("speed", " SPEED").replace("slow,120", "Slow ,120"),
    "margin": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "workbook": workbook(
        Notes=[["By the night shift"]],
        Data=[
            *(["Trial 7"], [], ["speed", "°C", "Rate"], ["slow", 80, "1,5"]),
            *(["fast", "80", -2.25, None, "check"], ["slow", 120, "#N/A"], ["fast", 120, 1234.5]),
        ],
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_each_way_to_save_a_table_gives_the_same(read, form):
    table = read(SAVED[form])
    assert table.values("speed").tolist() == ["slow", "fast"] * 2
    assert table.values("°c").tolist() == [80, 80, 120, 120]
    np.testing.assert_array_equal(table.numbers("rate"), [1.5, -2.25, np.nan, 1234.5])


@pytest.mark.parametrize(
    ("content", "rates"),
    [
        ("a;rate\n1;1,234\n2;2,500", [1.234, 2.5]),
        ("a;rate\n1,5;1.234\n2;987", [1234, 987]),
        ('a,rate\n1.5,"1,234"\n2,987', [1234, 987]),
        ("a,rate\n1,1.234\n2,987", [1.234, 987]),
    ],
)
def test_other_cells_settle_what_a_mark_means(read, content, rates):
    assert read(content).numbers("rate").tolist() == rates


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ('a,rate\n1,"1,234"\n2,3', "cell B2: '1,234' may be 1.234 or 1234"),
        ("a;rate\n1;987\n2;1.234", "cell B3: '1.234' may be"),
        ("Title\n\na,rate\n1,2\n1,12 kg", "cell B5: '12 kg' is not a number"),
        ("a,rate\n1,2\n1,1e999", "cell B3: the number is too large"),
        ("a,rate\n1,2\n1,2,5", "row 3: it has 3 cells"),
        ('a,rate\n1,2\n1,"2\n1,3', "row 3: a quote is not closed"),
        ("a,rate,rate\n1,2,3", "cell C1: another column"),
        ("a,rte\n1,2", "did you mean rte"),
        ("1,2\n3,4", "no header"),
        ("", "empty"),
        ("a," * 16_384 + "rate", "limit of 16,384 columns"),
        (b"\xd0\xcf\x11\xe0 and so on", "save it as .xlsx"),
        (SAVED["workbook"][:900], "damaged"),
        (workbook(S=[["a", "rate"], [1, "=A2"]]), "sheet 'S', cell B2: its formula"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_a_mistake_is_named_with_its_cell(read, content, said):
    with pytest.raises(SheetError, match=said):
        read(content).numbers("rate")


@pytest.mark.parametrize("mode", ["auto", "manual"])
def test_the_zero_that_xlsxwriter_stores_for_a_formula_is_no_value(read, mode):
    def written(**value):
        with xlsxwriter.Workbook(stream := io.BytesIO(), {"in_memory": True}) as book:
            book.set_calc_mode(mode)
            sheet = book.add_worksheet()
            sheet.write_column(0, 0, ["rate", 0])
            sheet.write_formula(2, 0, "=A2+7", **value)
        return stream.getvalue()

    with pytest.raises(SheetError, match="cell A3: its formula has not been calculated"):
        read(written()).numbers("rate")
    assert read(written(value=7)).numbers("rate").tolist() == [0, 7]
    saved = io.BytesIO()  # as by a spreadsheet program, which takes the marks off
    with zipfile.ZipFile(io.BytesIO(written())) as old, zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<calcPr.*?>", b'<calcPr calcId="1"/>', old.read(name)))
    assert read(saved.getvalue()).numbers("rate").tolist() == [0, 0]


def test_a_merged_value_holds_for_each_row_but_a_title_is_no_header(read):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    rows = [["Trial"], ["a", "b", "rate"], [None, "mm"], ["x", 1, 5, 9], [None, 2, 6], ["y", 1, 7]]
    for row in rows:
        book.active.append(row)
    for area in "A1:XFD1", "A2:A3", "C2:D2", "A4:A5":
        book.active.merged_cells.add(area)
    book.save(stream)
    table = read(stream.getvalue())
    assert table.names == ["a", "b", "rate", "rate (2)"]
    assert table.values("a").tolist() == ["x", "x", "y"] and table.values("b").tolist() == [1, 2, 1]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("007 1e3 7", ["007", "1e3", "7"]),
        ("1e3 500 1000", ["1e3", "500", "1e3"]),
        ("1.00E+03 1e-05 0", [1000, 1e-5, 0]),
    ],
)
def test_labels_that_look_like_numbers_stay_as_typed(read, cells, values):
    assert read("\n".join(["rate", *cells.split()])).values("rate").tolist() == values


def test_a_sheet_is_chosen_by_name(read):
    content = workbook(May=[["rate"], [1]], June=[["rate"], [2]])
    assert read(content, sheet="june").numbers("rate").tolist() == [2]
    with pytest.raises(SheetError, match="did you mean June"):
        read(content, sheet="Jun")


def test_limits_are_checked_before_anything_is_parsed(read, monkeypatch):
    monkeypatch.setattr(reading, "MOST_BYTES", 100_000)
    monkeypatch.setattr(reading, "MOST_CELLS", 1000)
    monkeypatch.setattr(reading, "_filled", None)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as package:
        package.writestr("xl/worksheets/sheet1.xml", " " * 1_000_000)
    for content, said in [
        (packed.getvalue(), "100,000 bytes, unpacked"),
        ("a" * 100_001, "100,000 bytes"),
        ("a,b\n" * 501, "1,000 cells"),
        (workbook(S=[[1] * 30] * 30), "1,000 XML elements"),
    ]:
        with pytest.raises(SheetError, match=said):
            read(content)


def test_the_limit_on_cells_holds_for_all_sheets_together(read, monkeypatch):
    monkeypatch.setattr(reading, "MOST_CELLS", 1000)
    far = [{"ZZ": "rate"}]  # 702 cells, in few XML elements
    assert read(workbook(A=far)).names == ["rate"]
    with pytest.raises(SheetError, match="1,000 cells"):
        read(workbook(A=far, B=far))


@pytest.mark.parametrize("name", ["runs.csv", "runs.xlsx"])
def test_text_stays_text_and_no_file_is_replaced_unasked(tmp_path, name):
    texts = ["=1+1", "+a", "-10 °C", "@x", "'=a", "-", 'a "b", c; d', "#N/A"]
    path, frame = tmp_path / name, pd.DataFrame({"=name": texts, "y": -1.5})
    write_table(frame, path)
    assert read_table(path).texts("=name").tolist() == texts
    if name.endswith("csv"):
        written = pd.read_csv(path, keep_default_na=False)
        assert [text[0] for text in written["'=name"][:5]] == ["'"] * 5
    else:
        assert {cell.data_type for cell in openpyxl.load_workbook(path).active["A"]} == {"s"}
    with pytest.raises(FileExistsError):
        write_table(frame[:1], path)
    assert read_table(path).numbers("y").tolist() == [-1.5] * 8
    write_table(frame[:1], path, force=True)
    assert len(read_table(path).rows) == 1 and list(tmp_path.iterdir()) == [path]


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=5))
def test_numbers_come_back_from_csv_to_the_last_digit(tmp_path_factory, numbers):
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    write_table(pd.DataFrame({"run": 1, "y": numbers}), path, force=True)
    assert read_table(path).numbers("y").tolist() == numbers
