"""A document as Markdown, with its figures and tables in files. Users' text stays text."""

import re
from collections.abc import Iterable, Iterator
from urllib.parse import quote

from pymoo_oa.formats import csv_text
from pymoo_oa.reports import drawing
from pymoo_oa.reports.latex import to_latex
from pymoo_oa.reports.parts import (
    Cell,
    Code,
    Explorer,
    Heading,
    Hyperlink,
    Paragraph,
    Part,
    Picture,
    ReportTable,
    Strong,
)

MOST_ROWS_SHOWN = 150


def markdown_files(parts: Iterable[Part]) -> Iterator[tuple[str, str | bytes]]:
    """Yield the name and the content of `report.md`, and of each file that it links to."""
    blocks = []
    for part in (each.still if isinstance(each, Explorer) else each for each in parts):
        if isinstance(part, Heading):
            blocks.append(f"{'#' * part.level} {_escaped(part.text)}")
        elif isinstance(part, Paragraph):
            blocks.append("".join(map(_span, part.spans)))
        elif isinstance(part, ReportTable):
            path, n_rows = f"tables/{part.name}", len(part.frame)
            yield f"{path}.csv", csv_text(part.frame)
            yield f"{path}.tex", to_latex(part)
            is_long = n_rows > MOST_ROWS_SHOWN
            blocks.append(f"The table has {n_rows:,} rows." if is_long else to_markdown(part))
            blocks.append(f"[CSV]({path}.csv) · [LaTeX]({path}.tex)")
        elif isinstance(part, Picture):
            path = f"figures/{part.name}"
            yield f"{path}.png", part.png
            yield f"{path}.pdf", drawing.saved(part.figure, "pdf")
            blocks.append(f"![{_escaped(part.description)}]({path}.png)\n\n[PDF]({path}.pdf)")
    yield "report.md", "\n\n".join(blocks) + "\n"


def _escaped(text: str) -> str:
    # An underscore between two letters or digits has no effect, and reads better bare.
    markup = r"[\\`*\[\]<>|$&~]|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(markup, r"\\\g<0>", re.sub(r"\s+", " ", text))


def _span(span: str) -> str:
    if isinstance(span, Code) and not re.search(r"[`\r\n]", span):
        return f"`{span}`"
    if isinstance(span, Hyperlink):
        return f"[{_escaped(span)}]({quote(span)})"
    return f"**{_escaped(span)}**" if isinstance(span, Strong) else _escaped(span)


def to_markdown(table: ReportTable) -> str:
    """Return a table as Markdown, with its key below it."""

    def cell(place: Cell, text: str) -> str:
        text = _span(Strong(text) if place in table.best else text)
        return f"{text} {_escaped(table.signs.get(place, ''))}".strip()

    header = [_escaped(str(name)).strip() for name in table.frame.columns]
    rule = ["--:" if numeric else "---" for numeric in table.numeric_columns()]
    body = (
        [cell((row, column), text) for column, text in enumerate(texts)]
        for row, texts in enumerate(table.texts())
    )
    lines = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *body))
    return f"{lines}\n\n{_escaped(table.key)}".strip()
