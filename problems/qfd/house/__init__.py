"""A model as a workbook, laid out as a House of Quality."""
