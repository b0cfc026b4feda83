"""The summary in words that is shown when an interaction analysis is printed."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

WIDTH, MOST_NAMES, MOST_GROUPS, MOST_ROWS = 100, 30, 20, 5


def summary(
    analysis: Any, is_fixed: np.ndarray, is_idle: np.ndarray, drawn_in: np.ndarray, n_coarse: int
) -> str:
    parts = (
        _groups(analysis, is_fixed, is_idle),
        _links(analysis),
        _effects(analysis, drawn_in),
        _limits(analysis, n_coarse),
    )
    paragraphs = ("\n".join(map(_wrapped, part)) for part in parts)
    return "\n\n".join(filter(None, paragraphs))


def _groups(analysis: Any, is_fixed: np.ndarray, is_idle: np.ndarray) -> Iterator[str]:
    names, groups = analysis.names, analysis.groups
    how_many = _count(len(groups), "group") + ("" if analysis.groups_decided else " or more")
    places = _count(analysis.n_base_points, "base point")
    yield (
        f"{_count(len(names), 'variable')} in {how_many}, "
        f"from {_count(analysis.n_eval, 'evaluation')} at {places}"
    )
    faint = set(analysis.faint)
    groups = [group for group in groups if not faint.issuperset(group)]
    together = [group for group in groups if len(group) > 1]
    for group in together[:MOST_GROUPS]:
        yield f"  {len(group):,} together: {_listed([names[k] for k in group])}"
    if len(together) > MOST_GROUPS:
        yield f"  and {len(together) - MOST_GROUPS:,} more such groups"
    single = [group[0] for group in groups if len(group) == 1 and not is_fixed[group[0]]]
    for label, variables in {
        "each alone": [k for k in single if not is_idle[k]],
        "no effect seen": [k for k in single if is_idle[k]],
        "too faint to tell": analysis.faint,
        "fixed": np.flatnonzero(is_fixed).tolist(),
    }.items():
        if variables:
            yield f"  {label}: {_listed([names[k] for k in variables])}"


def _links(analysis: Any) -> Iterator[str]:
    n_var, links = len(analysis.names), analysis.links
    if links.empty:
        if analysis.groups_decided:
            yield "No interaction was found."
        return
    yield f"Linked: {len(links):,} of {_count(n_var * (n_var - 1) // 2, 'pair')}. The strongest:"
    for link in links.head(MOST_ROWS).itertuples():
        where = f", in {link.output}" if len(analysis.outputs) > 1 else ""
        yield f"  {link.strength:>9.3g}  {link.first} × {link.second}{where}"


def _effects(analysis: Any, drawn_in: np.ndarray) -> Iterator[str]:
    ranges = analysis.main_effects["range"].dropna()
    if ranges.any():
        yield f"The largest main effects (the range of mean {analysis.outputs[0]} over the levels):"
        for name, size in ranges[ranges > 1e-12 * ranges.max()].nlargest(MOST_ROWS).items():
            yield f"  {size:>9.3g}  {name}"
        if len(drawn_in):
            names = _listed([analysis.names[k] for k in drawn_in])
            yield f"The problem fails towards the bounds, so the levels are narrower for: {names}"


def _limits(analysis: Any, n_coarse: int) -> Iterator[str]:
    """Yield sentences on what the analysis could not see, and on what would help."""
    noisy = analysis.noise[analysis.noise > 0]
    if len(noisy):
        sizes = _listed([f"{size:.2g} in {output}" for output, size in noisy.items()])
        yield f"Noise: a standard deviation of about {sizes}."
        yield f"Links were tested at a false discovery rate of {100 * analysis.fdr:g}%."
    if (resolution := analysis.resolution.iloc[0]) > 0:
        cause = "Noise" if analysis.noise.iloc[0] > 0 else "Rounding"
        yield f"{cause} hides interactions in {analysis.outputs[0]} below about {resolution:.1g}."
    if n_coarse:
        yield (
            f"{analysis.outputs[0]} took only {n_coarse} values. If that is rounding, links may be "
            "false or missing: give more digits."
        )
    if analysis.n_failed:
        yield f"Failed, with NaN or infinity: {analysis.n_failed:,} of the evaluations."
    remedy = "A larger max_evals would tell more."
    if analysis.n_failed > analysis.n_eval / 10:
        remedy = "Narrower bounds, or an x0 at which the problem works, would tell more."
    if analysis.faint:
        yield (
            f"Undecided: the links of {_count(len(analysis.faint), 'variable')} with effects near "
            "the rounding error. More digits, or fixing the strongest variables, would tell more."
        )
    gaps = []
    among_faint = analysis.undecided[np.ix_(analysis.faint, analysis.faint)]
    if n_undecided := int(analysis.undecided.sum() - among_faint.sum()) // 2:
        place = "all inside the groups" if analysis.groups_decided else "kept together above"
        gaps.append(f"{_count(n_undecided, 'pair')}, {place}")
    if n_missing := int(analysis.main_effects["effect"].isna().sum()):
        gaps.append(_count(n_missing, "main effect"))
    if analysis.noise.isna().any():
        gaps.append("whether there is noise")
    if gaps:
        yield f"Undecided: {'; '.join(gaps)}. {remedy}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _listed(names: Sequence[str]) -> str:
    if len(names) <= MOST_NAMES:
        return ", ".join(names)
    return f"{', '.join(names[:10])} and {len(names) - 10:,} more"


def _wrapped(line: str) -> str:
    indent = "    " if line.startswith(" ") else ""
    return textwrap.fill(
        line, WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
