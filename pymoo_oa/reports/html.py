"""A document as one HTML file, which holds its own figures, style and script."""

from base64 import b64encode
from collections.abc import Iterable
from html import escape
from importlib.resources import files

from pymoo_oa.reports.parts import (
    Cell,
    Code,
    Heading,
    Link,
    Paragraph,
    Part,
    Picture,
    ReportTable,
    Strong,
)

PIXELS_PER_INCH = 130  # at which a figure's lettering is about as large as the page's

# The policy makes the browser itself refuse any request to the network.
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data: blob:; \
style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
<main>
{body}
</main>
</body>
</html>
"""


def to_html(parts: Iterable[Part]) -> str:
    parts = list(parts)
    title = next((part.text for part in parts if isinstance(part, Heading)), "Report")
    body = "\n".join(map(_block, parts))
    return _PAGE.format(title=escape(title), style=_asset("page.css"), body=body)


def _asset(name: str) -> str:
    return files("pymoo_oa.reports").joinpath(name).read_text(encoding="utf-8")


def _block(part: Part) -> str:
    if isinstance(part, Heading):
        return f"<h{part.level}>{escape(part.text)}</h{part.level}>"
    if isinstance(part, Paragraph):
        return f"<p>{''.join(map(_span, part.spans))}</p>"
    return _table(part) if isinstance(part, ReportTable) else _picture(part)


def _span(span: str) -> str:
    """Return a piece of a paragraph as HTML. A link is only named, since the page travels alone."""
    tag = {Strong: "strong", Code: "code", Link: "code"}.get(type(span))
    return f"<{tag}>{escape(span)}</{tag}>" if tag else escape(span)


def _table(table: ReportTable) -> str:
    kinds = [' class="number"' * numeric for numeric in table.numeric_columns()]

    def cell(place: Cell, text: str) -> str:
        text = _span(Strong(text) if place in table.best else text)
        text += f" {escape(table.signs[place])}" if place in table.signs else ""
        return f"<td{kinds[place[1]]}>{text}</td>"

    names = zip(kinds, table.frame.columns, strict=True)
    header = "".join(f"<th{kind}>{escape(str(name))}</th>" for kind, name in names)
    body = "".join(
        f"<tr>{''.join(cell((row, column), text) for column, text in enumerate(texts))}</tr>\n"
        for row, texts in enumerate(table.texts())
    )
    return (
        f'<div class="table" id="{escape(table.name)}"><table><thead><tr>{header}</tr></thead>\n'
        f"<tbody>{body}</tbody></table></div>"
    ) + f'<p class="note">{escape(table.key)}</p>' * bool(table.key)


def _picture(picture: Picture) -> str:
    source = f"data:image/png;base64,{b64encode(picture.png).decode()}"
    width = round(PIXELS_PER_INCH * picture.figure.get_figwidth())
    return f'<img alt="{escape(picture.description)}" width="{width}" src="{source}">'
