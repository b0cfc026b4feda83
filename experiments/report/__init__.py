"""The report of a study: `report.md` and `report.html`, with its figures and tables in files."""
