"""How well data determine the parameters of a least-squares fit, from runs already made."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy.linalg import cho_solve
from scipy.linalg.lapack import dpotrf
from scipy.spatial.distance import cdist

MOST_RUNS, RUNS_EACH = 150, 3  # tuned: that the slopes are taken from, or so many a parameter
LENGTHS = np.logspace(-2.5, 1.5, 9)  # tried: over what distance the residuals bend
NOISES = np.logspace(-10, -1, 7)  # tried: their noise or rounding, beside their change over that
LEAST_STEP = 1e-9  # tuned: of the ranges; a nearer run differs mostly by rounding
BLOWN_UP = 100  # tuned: a run whose residuals change so many times faster than most is left out
CLEAR, COVERED = 4, 0.1  # tuned: a slope's least ratio to its own error; the most that error may be
LEAST_EFFECT = 0.1  # tuned: of the largest; a weaker parameter is scaled as if it had this one
INVOLVED = 0.05  # tuned: the least share of a parameter in a direction that has no effect


@dataclass(frozen=True)
class Uncertainty:
    """The standard errors and correlations of fitted parameters. Print it for a table.

    An error is infinite if the data do not determine the parameter. It is NaN for a whole number
    or a choice, if there are no more residuals than parameters, or if too few runs lie near.
    """

    names: tuple[Any, ...]
    values: np.ndarray
    errors: np.ndarray
    correlations: np.ndarray
    undetermined: list[Any]  # the names of parameters that the data leave open
    at_bound: list[Any]  # the names of those on a bound, whose errors are only a rough guide
    rms: float  # of the residuals

    def __str__(self) -> str:
        names = [f"x{name}" if isinstance(name, int) else str(name) for name in self.names]
        width, lines = max(map(len, names)), []
        for name, shown, value, error in zip(
            self.names, names, self.values, self.errors, strict=True
        ):
            notes = [f" ± {error:.2g}"] * bool(np.isfinite(error))
            notes += [", with no known error"] * bool(np.isnan(error))
            notes += [", not determined by the data"] * (name in self.undetermined)
            notes += [", on a bound"] * (name in self.at_bound)
            lines.append(f"{shown:{width}} = {value:.6g}{''.join(notes)}")
        return "\n".join([*lines, f"rms of the residuals: {self.rms:.3g}"])


def uncertainty_of(
    X: np.ndarray,
    R: np.ndarray,
    best_row: int,
    lower: np.ndarray,
    upper: np.ndarray,
    is_real: np.ndarray | None = None,
    names: Sequence[Any] | None = None,
) -> Uncertainty:
    """Judge the fit in row `best_row` of the points `X`, whose residuals are the rows of `R`.

    As in SciPy's `curve_fit`, the covariance is s² (JᵀJ)⁻¹, with s² taken from the residuals.
    """
    x, r, n_var = X[best_row], R[best_row], X.shape[1]
    free = (upper > lower) & (True if is_real is None else is_real)
    span = (upper - lower)[free]
    steps = (X - x)[:, free] / span
    is_usable = np.isfinite(R).all(axis=1) & (x == X)[:, ~free].all(axis=1)
    is_usable &= np.linalg.norm(steps, axis=1) > LEAST_STEP
    errors, correlations = np.full(n_var, np.nan), np.full((n_var, n_var), np.nan)
    if 0 < len(span) <= is_usable.sum():
        with np.errstate(all="ignore"):
            covariance = _covariance(steps[is_usable], R[is_usable] - r, r)
            deviations = np.sqrt(np.diag(covariance))
            errors[free] = deviations * span
            correlations[np.ix_(free, free)] = covariance / np.outer(deviations, deviations)
    labels = np.array(range(n_var) if names is None else names, dtype=object)
    undetermined = labels[errors > (upper - lower) / 2].tolist()
    at_bound = labels[free & (np.minimum(x - lower, upper - x) <= 1e-9 * (upper - lower))].tolist()
    rms = float(np.sqrt(np.mean(r * r)))
    return Uncertainty(tuple(labels), x.copy(), errors, correlations, undetermined, at_bound, rms)


def _covariance(steps: np.ndarray, changes: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Return the parameters' covariance, given the residuals' `changes` over `steps`."""
    scale = np.ones(steps.shape[1])
    for _ in range(2):  # the second time, each parameter is in units of its own effect
        slopes, doubt = _slopes(steps * scale, changes)
        effects = np.sqrt((slopes**2).sum(axis=1) + np.abs(np.diag(doubt))) + 1e-300
        effects = np.maximum(effects, LEAST_EFFECT * effects.max())
        used, scale = scale, scale * effects / effects.max()
    slopes, doubt = slopes / effects[:, None], doubt / np.outer(effects, effects)
    squares, directions = np.linalg.eigh(slopes @ slopes.T)
    doubts = np.einsum("ik,ij,jk->k", directions, doubt, directions)
    is_clear = squares > CLEAR**2 * doubts + 1e-15
    clear = directions[:, is_clear] / (used * effects)[:, None]
    n_spare = len(residuals) - is_clear.sum()
    variance = residuals @ residuals / n_spare if n_spare > 0 else np.nan
    covariance = variance * (clear / squares[is_clear]) @ clear.T
    # Either the residuals don't change in such a direction, or too few runs have tried it.
    is_unsure = np.linalg.norm(directions[:, ~is_clear], axis=1) > INVOLVED
    covariance[is_unsure], covariance[:, is_unsure] = np.nan, np.nan
    is_flat = ~is_clear & (doubts <= COVERED**2)
    tilt = CLEAR * np.sqrt(doubts[is_flat].max(initial=0))  # how far errors may turn a direction
    is_open = np.linalg.norm(directions[:, is_flat], axis=1) > INVOLVED + tilt
    covariance[is_open, is_open] = np.inf
    return covariance


def _slopes(steps: np.ndarray, changes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a row of slopes for each parameter, and the covariance of the rows' errors.

    The runs lie at all distances: the far ones bend, and the near ones drown in rounding. So this
    is a Gaussian process, with the likeliest length and noise.
    """
    distances = np.linalg.norm(steps, axis=1)
    rates = np.linalg.norm(changes, axis=1) / distances
    order = distances.argsort()
    order = order[rates[order] <= BLOWN_UP * np.quantile(rates, 0.75)]
    count = min(len(order), max(MOST_RUNS, RUNS_EACH * steps.shape[1]))
    rows = order[np.linspace(0, len(order) - 1, count).astype(int)]
    steps, changes = steps[rows], changes[rows]
    squares = cdist(*[np.vstack([0 * steps[0], steps])] * 2, "sqeuclidean")
    scatter, fits, best = changes @ changes.T, [], None
    for length, noise in product(LENGTHS, NOISES):
        # The kernel is (1 + r²)^−½, less 1 to keep its digits. It is taken of the changes.
        plain = np.expm1(-0.5 * np.log1p(squares / length**2)) + noise**2 * np.eye(count + 1)
        kernel = plain[1:, 1:] - plain[1:, :1] - plain[:1, 1:] + plain[0, 0]
        factor, failed = dpotrf(kernel + 1e-11 * np.diag(np.diag(kernel)))
        if not failed:
            size = np.trace(cho_solve((factor, False), scatter)) / count + 1e-300
            fits.append((count * np.log(size) + 2 * np.log(np.diag(factor)).sum(), size, length))
            best = factor if fits[-1] == min(fits) else best
    _, size, length = min(fits)
    with_slopes = steps / length**2 / (1 + squares[1:, :1] / length**2) ** 1.5
    weights = cho_solve((best, False), with_slopes).T
    return weights @ changes, size * (np.eye(len(weights)) / length**2 - weights @ with_slopes)
