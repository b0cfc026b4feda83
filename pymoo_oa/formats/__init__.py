"""Tables as people save them, in CSV files and workbooks: one reader, and one writer."""

from pymoo_oa.formats.cells import Sheet, SheetError, folded
from pymoo_oa.formats.kinds import is_workbook
from pymoo_oa.formats.reading import read_sheets, read_table
from pymoo_oa.formats.table import Table
from pymoo_oa.formats.writing import csv_text, write_new, write_table

__all__ = [
    "Sheet",
    "SheetError",
    "Table",
    "csv_text",
    "folded",
    "is_workbook",
    "read_sheets",
    "read_table",
    "write_new",
    "write_table",
]
