"""Writing a document's files, which can always be rebuilt from the stored runs."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from pymoo_oa.reports.html import to_html
from pymoo_oa.reports.manifest import write_all
from pymoo_oa.reports.markdown import markdown_files
from pymoo_oa.reports.parts import Part
from pymoo_oa.system.files import write_atomically

PAGE = "report.html"


def write_page(parts: Iterable[Part], path: Path) -> None:
    """Write a document as one HTML file, which needs no other file and no network."""
    write_atomically(path, to_html(parts))


def write_documents(parts: Iterable[Part], folder: Path, warning: type[Warning]) -> None:
    """Write `report.html` and `report.md`. A file that can't be replaced gives a `warning`."""
    parts = list(parts)
    write_all(folder, chain([(PAGE, to_html(parts))], markdown_files(parts)), warning)
