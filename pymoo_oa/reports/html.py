"""A document as one HTML file, which holds its own figures, style and script."""

import json
from base64 import b64encode
from collections.abc import Iterable
from html import escape
from importlib.resources import files

import numpy as np

from pymoo_oa.reports.parts import (
    Cell,
    Code,
    Explorer,
    Heading,
    Hyperlink,
    Moment,
    Paragraph,
    Part,
    Picture,
    ReportTable,
    Strong,
)

PIXELS_PER_INCH = 130  # at which a figure's lettering is about as large as the page's
LONGEST_UNBROKEN = 16  # characters of a cell that stays on one line

# The policy makes the browser itself refuse any request to the network.
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data: blob:; \
style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
<main>
{body}
</main>
{scripts}
</body>
</html>
"""


def to_html(parts: Iterable[Part]) -> str:
    """Return the text of the page. It holds a script only if one of its parts needs one."""
    parts = list(parts)
    title = next((part.text for part in parts if isinstance(part, Heading)), "Report")
    body = "\n".join(map(_block, parts))
    scripts = [_asset("age.js")] * ("<time " in body)
    if any(isinstance(part, Explorer) for part in parts):
        scripts += [_asset("package_data/plotly.min.js", "plotly"), _asset("explorer.js")]
    tags = "\n".join(f"<script>{script}</script>" for script in scripts)
    return _PAGE.format(title=escape(title), style=_asset("page.css"), body=body, scripts=tags)


def _asset(name: str, package: str = "pymoo_oa.reports") -> str:
    return files(package).joinpath(name).read_text(encoding="utf-8")


def _block(part: Part) -> str:
    if isinstance(part, Heading):
        return f"<h{part.level}>{escape(part.text)}</h{part.level}>"
    if isinstance(part, Paragraph):
        tone = f' class="{part.tone}"' * bool(part.tone)
        return f"<p{tone}>{''.join(map(_span, part.spans))}</p>"
    if isinstance(part, Explorer):
        return _block(Heading(part.title)) + _explorer(part)
    return _table(part) if isinstance(part, ReportTable) else _picture(part)


def _span(span: str) -> str:
    """Return a piece of a paragraph as HTML. A link is only named, since the page travels alone."""
    if isinstance(span, Moment):
        return f'<time datetime="{escape(span)}">{escape(span)}</time>'
    tag = {Strong: "strong", Code: "code", Hyperlink: "code"}.get(type(span))
    return f"<{tag}>{escape(span)}</{tag}>" if tag else escape(span)


def _table(table: ReportTable) -> str:
    kinds = [' class="number"' * numeric for numeric in table.numeric_columns()]

    def cell(place: Cell, text: str) -> str:
        text = _span(Strong(text) if place in table.best else text)
        text += f" {escape(table.signs[place])}" if place in table.signs else ""
        kind = kinds[place[1]] or ' class="short"' * (len(text) <= LONGEST_UNBROKEN)
        return f"<td{kind}>{text}</td>"

    names = zip(kinds, table.frame.columns, strict=True)
    header = "".join(f"<th{kind}>{escape(str(name))}</th>" for kind, name in names)
    body = "".join(
        f"<tr>{''.join(cell((row, column), text) for column, text in enumerate(texts))}</tr>\n"
        for row, texts in enumerate(table.texts())
    )
    key = f'<p class="note">{escape(table.key)}</p>' * bool(table.key)
    return (
        f'<div class="table" id="{escape(table.name)}"><table><thead><tr>{header}</tr></thead>\n'
        f"<tbody>{body}</tbody></table>{key}</div>"
    )


def _picture(picture: Picture) -> str:
    source = f"data:image/png;base64,{b64encode(picture.png).decode()}"
    width = round(PIXELS_PER_INCH * picture.figure.get_figwidth())
    return f'<img alt="{escape(picture.description)}" width="{width}" src="{source}">'


def _explorer(explorer: Explorer) -> str:
    """Return the explorer's frame and its data. The numbers go as bytes: exact, and compact."""
    quantities = [
        vars(each) | {"values": b64encode(np.array(each.values, dtype="<f8").tobytes()).decode()}
        for each in explorer.quantities
    ]
    data = json.dumps(vars(explorer) | {"quantities": quantities, "still": None})
    data = data.replace("<", r"\u003c")  # so that no text can end the script
    return f'{_asset("explorer.html")}<script type="application/json" id="data">{data}</script>'
