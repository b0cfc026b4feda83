"""A table for a LaTeX article. Whatever a user's names hold, they stay text and compile."""

import re
import unicodedata
from numbers import Real
from typing import Any

from pymoo_oa.reports.parts import ReportTable, number

FEWEST_DIGITS = 3

_GREEK = (
    r"\alpha \beta \gamma \delta \varepsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu \xi o "
    r"\pi \rho \varsigma \sigma \tau \upsilon \varphi \chi \psi \omega "
    r"\Gamma \Delta \Theta \Lambda \Xi \Pi \Sigma \Upsilon \Phi \Psi \Omega"
)
_SIGNS = r"\mu \times \infty - \pm \leq \geq \approx \rightarrow \dagger \cdot < > | \backslash"
_MATHEMATICS = {
    **dict(zip("αβγδεζηθικλμνξοπρςστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK.split(), strict=True)),
    **dict(zip("µ×∞−±≤≥≈→†·<>|\\", _SIGNS.split(), strict=True)),
    **{digit: f"_{unicodedata.digit(digit)}" for digit in "₀₁₂₃₄₅₆₇₈₉"},
    **{digit: f"^{unicodedata.digit(digit)}" for digit in "⁰¹²³⁴⁵⁶⁷⁸⁹"},
}
_TEXT = {
    **{character: rf"\ensuremath{{{code}}}" for character, code in _MATHEMATICS.items()},
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # or \\ would take them as its own
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "–": "--{}",
    "—": "---{}",
    "…": r"\dots{}",
}
_ACCENTED = re.compile("[A-Za-z][\u0300-\u0304\u0306-\u0308\u030a-\u030c\u0327]|[ßæÆøØœŒłŁ°]")
# pdfLaTeX stops at a letter that no package has set up, so there it shows the letter's number.
_LETTER = (
    r"\def\oaletter#1#2#3{\ifdefined\Umathchar#1\else\ifcsname u8:\detokenize{#1}\endcsname"
    r"{#3#1}\else[U+#2]\fi\fi}"
)
_SHRINK = (
    r"\ifdefined\resizebox\ifdim\wd0>\linewidth"
    r"\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi\usebox0"
)
_HEADINGS = {"sd": "SD", "p": "$p$", "p_holm": "Holm's $p$", "t": "$t$", "n_var": "variables"}
_HEADINGS |= {"published_sd": "published SD", "published_t": "published $t$"}
_HEADINGS |= {"cpu_seconds": "CPU seconds", "cpu_microseconds_per_eval": r"CPU $\mu$s/evaluation"}
_HEADINGS |= {"evals": "evaluations", "effect": "$A$"}


def text(words: str) -> str:
    """Escape some words, so that LaTeX prints them as they were typed."""
    words = unicodedata.normalize("NFC", " ".join(words.split()))
    pieces = re.split(r"(?<=-)(?=[-–—])|(?<=')(?=')|(?<=,)(?=,)", words)  # no ligatures
    return "{}".join("".join(map(_letter, piece)) for piece in pieces)


def _letter(character: str) -> str:
    if character in _TEXT:
        return _TEXT[character]
    code, parts = ord(character), unicodedata.normalize("NFD", character)
    if not character.isprintable():
        return f"{{[}}U+{code:04X}]"
    if character.isascii() or (code < 0x180 and _ACCENTED.fullmatch(parts)):
        return character
    is_latin = code < 0x300 or 0x1E00 <= code <= 0x2423
    encoding = r"\fontencoding{T1}\selectfont" if is_latin else ""
    return rf"\oaletter{{{character}}}{{{code:04X}}}{{{encoding}}}"


def mathematics(plain: str) -> str:
    """Turn a printed number into LaTeX's mathematics, so that 1e-05 shows as a power of ten."""
    if "e" not in plain:
        return plain.replace("∞", r"\infty")
    mantissa, exponent = plain.split("e")
    return rf"{mantissa}{{\times}}10^{{{int(exponent)}}}"


def to_latex(table: ReportTable) -> str:
    """Return a table as LaTeX that an article can \\input."""
    frame = table.frame
    headings = [
        text(name) if table.by_algorithm else _HEADINGS.get(name, text(name.replace("_", " ")))
        for name in frame.columns
    ]
    rows = [_row(table, place, row) for place, row in enumerate(frame.itertuples(index=False))]
    _name_each_problem_once(table, rows)
    header, *body = (" & ".join(cells) + r" \\" for cells in (headings, *rows))
    columns = "".join("r" if numeric else "l" for numeric in table.numeric_columns())
    tabular = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *body]
    lines = [r"\sbox0{%", *tabular, r"\bottomrule", r"\end{tabular}}%", _SHRINK]
    if table.key:
        lines.append(rf"\par\smallskip\footnotesize {text(table.key)}")
    return "\n".join(
        [
            "% Needs the package booktabs. With graphicx too, a wide table shrinks to the line.",
            r"\noindent\begin{minipage}{\linewidth}\centering\setlength{\tabcolsep}{4pt}%",
            r"\vspace*{\smallskipamount}%",  # a caption above would touch the rule
            *[_LETTER + "%"] * any(r"\oaletter" in line for line in lines),
            *lines,
            r"\end{minipage}",
            "",
        ]
    )


def _name_each_problem_once(table: ReportTable, rows: list[list[str]]) -> None:
    names = table.frame.iloc[:, 0].tolist()
    if table.frame.columns[0] != "problem" or len(set(names)) == len(names):
        return
    for row, name, before in zip(rows[1:], names[1:], names, strict=False):
        row[0] = "" if name == before else rf"\addlinespace {row[0]}"


def _row(table: ReportTable, place: int, values: tuple[Any, ...]) -> list[str]:
    digits = table.digits
    if table.by_algorithm and not table.is_fixed:
        digits = _telling_digits(values[1:], digits)
    cells = []
    for column, value in enumerate(values):
        if not isinstance(value, Real):
            cells.append(text(str(value)))
        elif value != value:
            cells.append("--")
        else:
            plain = (
                value if isinstance(value, int) else number(float(value), digits, table.is_fixed)
            )
            cell = mathematics(str(plain))
            if (place, column) in table.best:
                cell = rf"\mathbf{{{cell}}}"
            if signs := table.signs.get((place, column)):
                cell += "{}^{" + "".join(_MATHEMATICS.get(sign, sign) for sign in signs) + "}"
            cells.append(f"${cell}$")
    return cells


def _telling_digits(values: tuple[float, ...], most: int) -> int:
    """Return the fewest digits that tell a row's numbers apart, since a column is narrow."""

    def n_distinct(digits: int) -> int:
        return len({number(value, digits) for value in values})

    return next((n for n in range(FEWEST_DIGITS, most) if n_distinct(n) == n_distinct(most)), most)
