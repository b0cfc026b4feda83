"""The report of a study: `report.md`, its figures, and each table as CSV and LaTeX."""
