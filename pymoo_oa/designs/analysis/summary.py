"""An experiment's analysis in sections, each a table with remarks, and those sections as text."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymoo_oa.designs.analysis.anova import SIGNIFICANT, Anova
from pymoo_oa.designs.analysis.fit import Fit
from pymoo_oa.designs.analysis.model_choice import ModelChoice
from pymoo_oa.designs.analysis.runs import Runs
from pymoo_oa.designs.levels import level_text
from pymoo_oa.designs.terms import CURVATURE, some_of, term_name

MOST_ROWS, MOST_FACTORS_WITH_PAIRS = 70, 64
_SHORT = {
    "sum_sq": "{:.8g}".format,
    "error": "{:.3g}".format,
    "F": lambda value: f"{value:.2f}" if value < 1e6 else f"{value:.3g}",
    "p": "{:.3g}".format,
}


class Section(NamedTuple):
    """A part of the summary. Its title, its table or its remarks may be empty."""

    title: str = ""
    table: pd.DataFrame = pd.DataFrame()
    remarks: Sequence[str] = ()

    def __str__(self) -> str:
        lines = [self.title]
        if len(self.table):
            shown = self.table.head(MOST_ROWS)
            text = shown.to_string(float_format="{:.6g}".format, na_rep="", formatters=_SHORT)
            lines += map(str.rstrip, text.splitlines())
        if len(self.table) > MOST_ROWS:
            lines.append(f"… and {len(self.table) - MOST_ROWS:,} more")
        return "\n".join(filter(None, [*lines, *map(wrapped, self.remarks)]))


def as_text(sections: Iterable[Section]) -> str:
    return "\n\n".join(filter(None, map(str, sections)))


def wrapped(text: str) -> str:
    indent = text[: len(text) - len(text.lstrip())]
    return fill(text, 100, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False)


def heading(runs: Runs) -> Section:
    text = f"{len(runs.responses):,} trials of {len(runs.factors)} factor"
    text += "s" * (len(runs.factors) > 1)
    for name in runs.names[len(runs.factors) :]:
        text += f", in {len(runs.levels[name])} blocks by {name!r}"
    if missing := np.isnan(runs.responses).sum():
        text += f"; {missing:,} of the {runs.responses.size:,} responses missing"
    return Section(remarks=[text])


def main_effects(table: pd.DataFrame, levels: Iterable[list[Any]]) -> Section:
    orders = [" → ".join(map(level_text, each)) for each in levels]
    return Section("Main effects", table.assign(levels=orders)[["levels", *table.columns]])


def quadratic(coefficients: pd.DataFrame, runs: Runs) -> Section:
    codings = ", ".join(
        f"({runs.names[k]} {'−+'[each.centre < 0]} {abs(each.centre):.12g}) / {each.unit:.6g}"
        for k, each in runs.quantities.items()
    )
    return Section("Quadratic model", coefficients, [f"The factors are coded as {codings}."])


def interactions(pairs: pd.DataFrame, fit: Fit) -> Section:
    """Show the fitted pairs, and count the pairs that are aliased."""
    names, aliases = fit.runs.names, pairs["aliased_with"]
    is_fitted = [tuple(map(names.index, pair)) in fit.slices for pair in pairs.index]
    shown = pairs.set_axis([":".join(pair) for pair in pairs.index])[is_fitted]
    shown = shown.sort_values("strength", ascending=False, kind="stable")
    n_aliased = int((aliases != "").sum())
    remark = (
        f"{n_aliased} of the {len(pairs)} pairs are aliased: "
        "what looks like their interaction may be another effect."
    )
    title = "Interactions" * bool(len(shown))
    return Section(title, shown[["effect", "strength"]], [remark] * bool(n_aliased))


def variance(anova: Anova, aliases: Mapping[str, list[str]], choice: ModelChoice) -> Section:
    table = pd.concat([anova.table(), anova.lack_of_fit()])
    if aliases:
        table["aliased_with"] = [some_of(aliases.get(term, []), 4) for term in table.index]
    remarks = [*_on_the_fit(anova), *_on_the_terms(anova.fit, choice)]
    return Section("Analysis of variance (Type III)", table, remarks)


def _on_the_fit(anova: Anova) -> Iterator[str]:
    fit = anova.fit
    if fit.residual_df and fit.total_sum_sq:
        unexplained = fit.residual_sum_sq / fit.total_sum_sq
        adjusted = 1 - unexplained * (len(fit.runs.y) - 1) / fit.residual_df
        yield f"R² = {1 - unexplained:.4f}, adjusted {adjusted:.4f}; noise {anova.noise:.4g}."
    if (anova.lack_of_fit()["p"] < SIGNIFICANT).any():
        yield "The model misses the runs by more than repeats differ, so it lacks a term."
    if anova.method == "Lenth" and anova.df:
        yield (
            "No degrees of freedom are left for a residual, so R² is 1. F, p and the errors come "
            f"from Lenth's method, which takes the small effects for noise ({anova.df:.3g} df)."
        )
    if anova.noise == 0:
        yield "The responses show no noise, so F and p mean nothing."


def _on_the_terms(fit: Fit, choice: ModelChoice) -> Iterator[str]:
    def listed(terms: Iterable[Any]) -> str:
        return some_of([term_name(term, fit.runs.names) for term in terms], 20)

    if CURVATURE in fit.slices:
        yield "curvature tests whether the centre points lie on the plane of the others."
    if large := listed(choice.stood_out):
        yield f"Taken into the fit, as too large for noise: {large}."
    if dropped := listed(term for term in fit.coding.main_effects if term not in fit.slices):
        yield (
            f"The runs are too few for every factor, so the faintest is taken to have no effect: "
            f"{dropped}. If it has one, all the others are off. Repeat the lost run to be sure."
        )
    if unknown := listed(term for term in fit.terms[1:] if not fit.is_determined(term)):
        yield (
            f"The runs do not determine the effect of {unknown}. Add runs at other settings, "
            "or leave out a factor."
        )


def left_out(names: list[str], choice: ModelChoice) -> Section:
    why = "they are too many" if choice.is_too_large else "the runs can't separate them"
    remark = f"Left out of the fit, since {why}: {some_of(names, MOST_ROWS)}"
    return Section(remarks=[remark] * bool(names))


def far_off(residuals: pd.DataFrame) -> Iterator[tuple[int, int, str]]:
    """Yield the trial and the repeat of a response that is far off, and a sentence about it."""
    for (trial, repeat), value in residuals.loc[residuals["far_off"], "response"].items():
        advice = "check it, and leave it out if it is wrong"
        yield trial, repeat, f"{value:.12g} is far from what the other runs suggest; {advice}"
