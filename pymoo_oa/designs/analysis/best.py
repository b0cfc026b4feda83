"""The setting with the best response, by the terms of the model that matter."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from math import prod
from typing import Any

import numpy as np
from scipy.special import chdtrc, stdtrit

from pymoo_oa.designs.analysis.anova import Anova
from pymoo_oa.designs.analysis.fit import Fit
from pymoo_oa.designs.analysis.runs import Runs
from pymoo_oa.designs.analysis.surface import Surface
from pymoo_oa.designs.levels import as_numbers, setting_text
from pymoo_oa.designs.terms import (
    AVERAGED,
    CURVATURE,
    Term,
    in_order,
    some_of,
    term_name,
    with_parts,
)
from pymoo_oa.numerics.graph import groups_of, merged

MOST_COMBINATIONS = 5_000_000  # of the factors that interactions tie together
# A term matters if noise of the estimated size would seldom make it. With few degrees of freedom
# that asks less than a significant p, since it costs more to miss a term than to keep one.
SELDOM = 0.05
ON_THE_EDGE = "It lies on the edge of the region that was run, and may be better still beyond it."
NONE_LOOKS_REAL = "No effect stands out of the noise, so another setting may be as good."
MOST_LOOK_REAL = (
    "Most terms dwarf the few others, so they are taken as real. Lenth's method takes them for "
    "noise, which makes p and the intervals too large. More runs would settle it."
)


@dataclass(frozen=True)
class BestSetting:
    """The best setting of an experiment's factors, as `ExperimentAnalysis.best` returns it.

    Attributes
    ----------
    setting
        Each factor's level, by name. In a quadratic model it may lie between the levels.
    predicted
        The response that the fit expects there, or NaN if the runs don't determine it.
    interval, prediction_interval
        For the mean response there, and for one more run.
    terms
        The terms that the prediction rests on.
    free
        The factors that are in none of those terms. Each is set to the level that looks better.
    caveats
        Sentences on what the setting depends on, such as which of two aliases is real.
    """

    setting: dict[str, Any]
    predicted: float
    interval: tuple[float, float]
    prediction_interval: tuple[float, float]
    terms: list[str] = field(default_factory=list)
    free: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)


def terms_that_matter(anova: Anova) -> list[Term]:
    """Return the terms that stand out of the noise, with the terms within them, and the blocks.

    If none stands out, they are the main effects. A quadratic model is kept whole.
    """
    fit = anova.fit
    if fit.runs.quantities or not fit.has_full_rank:
        return fit.terms[1:]
    parts = with_parts(_large(anova) or _beyond_a_gap(anova)) or set(fit.coding.main_effects)
    return [term for term in fit.terms[1:] if term in parts or term[0] in fit.runs.blocks]


def _large(anova: Anova) -> list[Term]:
    dfs = {term: anova.fit.coding.df(term) for term in anova.effects}
    return [term for term, df in dfs.items() if chdtrc(df, df * anova.f_ratio(term)) < SELDOM]


def _beyond_a_gap(anova: Anova) -> list[Term]:
    """Return the terms that dwarf a few tiny ones. Lenth's method is blind if most terms are real.

    Noise makes the k smallest contrasts less than r times the next with a chance of about rᵏ.
    """
    sizes = np.sort(np.concatenate([[], *(anova.contrasts[term] for term in anova.effects)]))
    counts = range(2, len(sizes) // 2 + 1) if anova.method == "Lenth" else range(0)
    for k in reversed(counts):
        if sizes[k - 1] < sizes[k] * (SELDOM / len(counts)) ** (1 / k):
            return [term for term in anova.effects if max(anova.contrasts[term]) >= sizes[k]]
    return []


def best_setting(
    anova: Anova, aliases: Mapping[Term, list[Term]], sign: int, confidence: float
) -> BestSetting:
    """Find the largest sign × response over all combinations of levels, run or not."""
    runs, terms = anova.fit.runs, terms_that_matter(anova)
    fit, names = Fit(runs, terms), runs.names
    if runs.quantities:
        setting, readings, caveats = _on_the_surface(fit, sign)
    else:
        levels = _best_levels(anova.fit, terms, sign)
        setting, readings = _named(runs, levels), fit.readings(levels[None])
        caveats = list(_doubts(anova, terms, aliases, sign, levels))
    if not _large(anova):
        caveats.insert(0, MOST_LOOK_REAL if _beyond_a_gap(anova) else NONE_LOOKS_REAL)
    predicted, error = fit.offset + fit.estimates(readings)[0], fit.errors(readings)[0]
    if not fit.has_full_rank:  # another setting may be better, for all that the runs say
        predicted = np.nan
    reach = stdtrit(anova.df, (1 + confidence) / 2) * anova.noise
    mean, one_run = (
        (float(predicted - reach * each), float(predicted + reach * each))
        for each in (error, np.hypot(error, 1))
    )
    used = [term_name(term, names) for term in terms if term[0] not in runs.blocks]
    free = [names[k] for k in runs.factors if k not in _factors_in(runs, terms)]
    return BestSetting(setting, float(predicted), mean, one_run, used, free, caveats)


def _on_the_surface(fit: Fit, sign: int) -> tuple[dict[str, Any], np.ndarray, list[str]]:
    surface = Surface(fit)
    point, levels = surface.highest(sign)
    setting = _named(fit.runs, levels)
    for (k, quantity), coded in zip(fit.runs.quantities.items(), point, strict=True):
        value = round(quantity.centre + quantity.unit * coded, 4 - int(np.log10(quantity.unit)))
        name = fit.runs.names[k]
        setting[name] = float(np.clip(value, *as_numbers(fit.runs.levels[name])[[0, -1]])) + 0.0
    return setting, surface.readings(point[None], levels), [ON_THE_EDGE] * surface.is_on_edge(point)


def _doubts(
    anova: Anova, terms: list[Term], aliases: Mapping[Term, list[Term]], sign: int, best: np.ndarray
) -> Iterator[str]:
    """Say how the best setting changes if a term that matters is really one of its aliases.

    A main effect is doubted only for an interaction of two factors that matter themselves.
    """
    fit, runs = anova.fit, anova.fit.runs
    large = _large(anova) or _beyond_a_gap(anova)
    strong = _factors_in(runs, large)
    for term in large:
        rivals = [
            alias
            for alias in aliases.get(term, ())
            if len(alias) <= len(term) or (len(alias) == 2 and strong.issuperset(alias))
        ]
        names, outcomes = [term_name(each, runs.names) for each in rivals], []
        for alias, name in zip(rivals, names, strict=True):
            swapped = with_parts({*large, alias} - {term}) & {*fit.terms, alias} - {term}
            levels = _best_levels(fit, swapped, sign, without=term)
            if changed := [k for k in sorted(_factors_in(runs, swapped)) if levels[k] != best[k]]:
                other = setting_text(_named(runs, levels, changed))
                outcomes.append(f"If {name} is the real one, the best setting has {other}.")
        if rivals:
            outcome = " ".join(outcomes) or "This setting is the best whichever is real."
            yield f"{term_name(term, runs.names)} is aliased with {some_of(names)}. {outcome}"


def _factors_in(runs: Runs, terms: Iterable[Term]) -> set[int]:
    return {k for term in terms for k in (runs.coding.centres if term == CURVATURE else term)}


def _named(runs: Runs, levels: np.ndarray, factors: Iterable[int] = ()) -> dict[str, Any]:
    return {runs.names[k]: runs.levels[runs.names[k]][levels[k]] for k in factors or runs.factors}


def _best_levels(whole: Fit, terms: Iterable[Term], sign: int, without: Term = ()) -> np.ndarray:
    """Return each factor's best level by some terms, or by its main effect if it is in none."""
    runs, coding = whole.runs, whole.coding
    main_effects = {term for term in whole.terms if len(term) == 1} - {CURVATURE, without}
    fit = Fit(runs, in_order({*terms, *main_effects}))
    seen = [np.flatnonzero(is_seen) for is_seen in coding.seen]
    regions = [(0, 2), (1,)] if coding.centres else [()]
    candidates = np.array(
        [
            _highest(fit, sign, [at if k in coding.centres else seen[k] for k in range(len(seen))])
            for at in regions
        ]
    )
    candidates[:, runs.blocks] = AVERAGED
    return candidates[np.argmax(sign * fit.readings(candidates) @ fit.coefficients)]


def _highest(fit: Fit, sign: int, choices: list[Any]) -> np.ndarray:
    """Try every combination of the `choices` within each group of factors that interact."""
    terms = [term for term in fit.terms[1:] if term != CURVATURE]
    links = np.array([(term[0], k) for term in terms for k in term[1:]], dtype=int).reshape(-1, 2)
    setting = np.zeros(len(choices), dtype=int)
    for group in groups_of(merged(np.arange(len(choices)), links)):
        shape = [len(choices[k]) for k in group]
        if prod(shape) > MOST_COMBINATIONS:
            raise ValueError(
                f"the {len(group)} interacting factors have over {MOST_COMBINATIONS:,} "
                "combinations to try; fit fewer interactions"
            )
        total = np.zeros(shape)
        for term in (term for term in terms if term[0] in group):
            spread = [len(choices[k]) if k in term else 1 for k in group]
            total += sign * _contribution(fit, term, choices).reshape(spread)
        places = np.unravel_index(total.argmax(), shape)
        setting[group] = [choices[k][place] for k, place in zip(group, places, strict=True)]
    return setting


def _contribution(fit: Fit, term: Term, choices: list[Any]) -> np.ndarray:
    levels = np.meshgrid(*(choices[k] for k in term), indexing="ij")
    grid = np.zeros((levels[0].size, len(choices)), dtype=int)
    grid[:, term] = np.reshape(levels, (len(term), -1)).T
    return fit.coding.columns(term, grid) @ fit.coefficients[fit.slices[term]]
