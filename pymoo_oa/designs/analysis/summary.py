"""An experiment's analysis as text."""

from collections.abc import Iterable
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

from pymoo_oa.designs.analysis.anova import Anova
from pymoo_oa.designs.analysis.fit import Fit
from pymoo_oa.designs.terms import CURVATURE, some_of, term_name

MOST_ROWS, MOST_FACTORS_WITH_PAIRS = 70, 64


def level_text(level: Any) -> str:
    return f"{level:.12g}" if isinstance(level, float) else str(level)


def heading(fit: Fit) -> str:
    responses = fit.runs.responses
    text = f"{len(responses):,} trials of {len(fit.runs.names)} factors"
    if missing := np.isnan(responses).sum():
        text += f"; {missing:,} of the {responses.size:,} responses missing"
    return text


def main_effects(table: pd.DataFrame, levels: Iterable[list[Any]]) -> str:
    orders = [" → ".join(map(level_text, each)) for each in levels]
    return "Main effects\n" + _text(table.assign(levels=orders)[["levels", *table.columns]])


def interactions(pairs: pd.DataFrame, fit: Fit) -> str:
    """The fitted pairs, and those that are aliased only with a few other pairs."""
    names, aliases = fit.runs.names, pairs["aliased_with"]
    is_fitted = np.array([tuple(map(names.index, pair)) in fit.blocks for pair in pairs.index])
    is_chain = aliases.str.fullmatch(r"[^,]* × [^,]*(, [^,]* × [^,]*){0,2}").to_numpy(dtype=bool)
    shown = pairs.set_axis([":".join(pair) for pair in pairs.index])[is_fitted | is_chain]
    shown = shown.sort_values("strength", ascending=False, kind="stable")
    if not any(shown["aliased_with"]):
        shown = shown.drop(columns="aliased_with")
    lines = ["Interactions", _text(shown.drop(columns="crossings"))] if len(shown) else []
    if n_aliased := (aliases != "").sum():
        lines.append(
            f"{n_aliased} of the {len(pairs)} pairs are aliased: "
            "what looks like their interaction may be another effect."
        )
    return "\n".join(lines)


def variance(table: pd.DataFrame, fit: Fit, anova: Anova) -> str:
    lines = ["Analysis of variance (Type III)", _text(table)]
    if anova.method == "Lenth" and anova.df:
        lines.append(
            "No degrees of freedom are left for a residual, so F, p and the errors come from "
            f"Lenth's method, which takes the small effects for noise ({anova.df:.3g} df)."
        )
    if anova.noise == 0:
        lines.append("The responses show no noise, so F and p mean nothing.")
    if CURVATURE in fit.blocks:
        lines.append("curvature tests whether the centre points lie on the plane of the others.")
    unknown = [term for term in fit.terms[1:] if not fit.is_determined(term)]
    if unknown:
        labels = some_of([term_name(term, fit.runs.names) for term in unknown], 20)
        lines.append(
            f"The runs do not determine the effect of {labels}. Add runs at other settings, "
            "or leave out a factor."
        )
    return "\n".join([*lines[:2], *map(wrapped, lines[2:])])


def wrapped(text: str) -> str:
    return fill(text, 100, break_on_hyphens=False, break_long_words=False)


def _text(table: pd.DataFrame) -> str:
    text = table.head(MOST_ROWS).to_string(
        float_format="{:.6g}".format, na_rep="", formatters=_SHORT
    )
    more = [f"… and {len(table) - MOST_ROWS:,} more"] if len(table) > MOST_ROWS else []
    return "\n".join([*(line.rstrip() for line in text.splitlines()), *more])


_SHORT = {
    "sum_sq": "{:.8g}".format,
    "error": "{:.3g}".format,
    "F": lambda value: f"{value:.2f}" if value < 1e6 else f"{value:.3g}",
    "p": "{:.3g}".format,
}
