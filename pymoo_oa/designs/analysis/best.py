"""The setting that a fit expects most of, and Taguchi's ratios for choosing a robust one."""

from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pymoo_oa.designs.analysis.anova import Anova
from pymoo_oa.designs.analysis.fit import Fit
from pymoo_oa.designs.analysis.runs import Runs
from pymoo_oa.designs.terms import CURVATURE, Term
from pymoo_oa.numerics.graph import groups_of, merged

MOST_COMBINATIONS = 5_000_000  # of the factors that interactions tie together


@dataclass(frozen=True)
class BestSetting:
    """The result of `ExperimentAnalysis.best`.

    Attributes
    ----------
    setting
        Each factor's level, by name.
    predicted
        The response that the fit expects there, or NaN if the runs don't determine it.
    interval, prediction_interval
        For the mean response there, and for one more run.
    """

    setting: dict[str, Any]
    predicted: float
    interval: tuple[float, float]
    prediction_interval: tuple[float, float]


def best_setting(fit: Fit, anova: Anova, sign: int, confidence: float) -> BestSetting:
    """The largest `sign` × response over all combinations of levels, run or not."""
    coding = fit.coding
    seen = [np.flatnonzero(is_seen) for is_seen in coding.seen]
    regions = [(0, 2), (1,)] if coding.centres else [()]
    candidates = np.array(
        [
            _highest(fit, sign, [at if k in coding.centres else seen[k] for k in range(len(seen))])
            for at in regions
        ]
    )
    readings = fit.readings(candidates)
    best = np.argmax(sign * readings @ fit.coefficients)
    predicted, error = fit.offset + fit.estimates(readings)[best], fit.errors(readings)[best]
    if not fit.has_full_rank:  # another setting may be better, for all that the runs say
        predicted = np.nan
    reach = stdtrit(anova.df, (1 + confidence) / 2) * anova.noise
    mean, one_run = (
        (float(predicted - reach * each), float(predicted + reach * each))
        for each in (error, np.hypot(error, 1))
    )
    chosen = zip(fit.runs.levels.items(), candidates[best], strict=True)
    return BestSetting(
        {name: each[k] for (name, each), k in chosen}, float(predicted), mean, one_run
    )


def _highest(fit: Fit, sign: int, choices: list[Any]) -> np.ndarray:
    """Tries every combination within each group of interacting factors."""
    terms = [term for term in fit.terms[1:] if term != CURVATURE]
    links = np.array([term for term in terms if len(term) == 2], dtype=int).reshape(-1, 2)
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
    return fit.coding.columns(term, grid) @ fit.coefficients[fit.blocks[term]]


def signal_to_noise(runs: Runs) -> pd.DataFrame:
    mean = runs.by_setting(runs.y)
    with np.errstate(all="ignore"):
        squares = runs.by_setting((runs.y - mean[runs.setting_of]) ** 2)
        variance = np.where(squares > (1e-15 * mean) ** 2, squares, np.nan)
        ratios = {
            "larger": 1 / runs.by_setting(np.where(runs.y > 0, runs.y, np.nan) ** -2.0),
            "smaller": 1 / runs.by_setting(runs.y**2),
            "nominal": mean**2 / (variance * runs.counts / (runs.counts - 1)),
        }
        decibels = 10 * np.log10(pd.DataFrame(ratios))
    index = pd.MultiIndex(list(runs.levels.values()), runs.settings.T, names=runs.names)
    return decibels.where(np.isfinite(decibels)).set_axis(index)
