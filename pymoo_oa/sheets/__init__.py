"""Tables as people save them, in CSV files and workbooks: one reader, and one writer."""

from pymoo_oa.sheets.cells import Sheet, SheetError, folded
from pymoo_oa.sheets.kinds import is_workbook
from pymoo_oa.sheets.reading import read_sheets, read_table
from pymoo_oa.sheets.table import Table
from pymoo_oa.sheets.writing import csv_text, write_new, write_table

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
