"""Computing main effects, from any table of levels or, more quickly, from an orthogonal array."""

from typing import NamedTuple

import numpy as np

from pymoo_oa.designs.arrays.level_means import Effects


class MainEffects(NamedTuple):
    """The main effects of all factors on one output. What the trials don't determine is NaN."""

    means: np.ndarray  # (factors, levels)
    effect: np.ndarray  # the mean at a factor's last level less that at its first
    error: np.ndarray  # the standard error of `effect`


def fit(array: np.ndarray, y: np.ndarray) -> MainEffects:
    """Fit the additive model of `y`, where `array` numbers each factor's levels from 0.

    On a complete orthogonal array its means are the plain means of the trials at each level. Where
    trials are missing, least squares keeps one factor's effect out of another's means.
    """
    n_levels, factors = array.max(axis=0) + 1, np.arange(array.shape[1])
    factor = np.repeat(factors, n_levels)
    level = np.concatenate([np.arange(count) for count in n_levels])
    usable = np.isfinite(y)
    means = np.full((len(factors), n_levels.max()), np.nan)
    if not usable.any():
        return MainEffects(means, means[:, 0], means[:, 0])

    # The model's terms: a constant, and each level but the first against the first.
    later = level > 0
    coding = (level[:, None] == level[later]).astype(float) - (level[:, None] == 0)
    coding *= factor[:, None] == factor[later]
    to_means = np.column_stack([np.ones(len(level)), coding])
    first = np.flatnonzero(level == 0)
    to_effects = to_means[first + n_levels - 1] - to_means[first]
    chosen = array[usable][:, factor[later]]
    terms = np.column_stack([np.ones(len(chosen)), (chosen == level[later]) * 1.0 - (chosen == 0)])

    offset = y[usable][0]
    scale = abs(y[usable] - offset).max() or 1.0
    response = (y[usable] - offset) / scale
    inverse = np.linalg.pinv(gram := terms.T @ terms, 1e-10, hermitian=True)
    blind = np.eye(len(gram)) - inverse @ gram  # projects onto what the trials say nothing about
    model = inverse @ (terms.T @ response)
    freedom = len(terms) - len(model) + round(blind.trace())
    residual = np.linalg.norm(response - terms @ model) / np.sqrt(freedom) if freedom else np.nan

    def known(readings: np.ndarray) -> np.ndarray:
        return np.where((abs(readings @ blind) > 1e-6).any(axis=1), np.nan, scale)

    means[factor, level] = offset + known(to_means) * (to_means @ model)
    spread = np.sqrt(abs((to_effects @ inverse * to_effects).sum(axis=1)))
    unit = known(to_effects)
    return MainEffects(means, unit * (to_effects @ model), unit * residual * spread)


def fit_orthogonal(array: np.ndarray, y: np.ndarray) -> MainEffects:
    """Fit the additive model on an orthogonal array, by plain sums if no trial failed (eq. 4)."""
    if np.isnan(y).any():
        return fit(array, y)
    effects = Effects(array)
    per_level = effects.n_trials // effects.n_levels
    change = y - y[0]
    average = change.mean()
    means = effects.main_effects(change - average) / per_level
    residuals = change - average - np.take_along_axis(means.T, array, axis=0).sum(axis=1)
    freedom = effects.n_trials - 1 - effects.n_factors * (effects.n_levels - 1)
    error = np.hypot.reduce(residuals) * np.sqrt(2 / per_level / freedom) if freedom else np.nan
    return MainEffects(
        y[0] + average + means, means[:, -1] - means[:, 0], np.full(len(means), error)
    )
