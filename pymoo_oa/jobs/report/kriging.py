"""A model of an output that knows how sure it is, for telling real effects from chance.

It is a Gaussian process whose kernel is a product with one factor for each variable. Its average
over some of the variables is then a product of small sums. The optimiser's own surrogate won't do
here: it passes through every run, and has no error bars.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

RATES = (1e-2, 30)  # how fast the likeness of two runs may fade with the distance in one variable
NUGGETS = (1e-8, 10)  # the variance that no smooth function explains, relative to the smooth part
LEVEL = 10  # the variance of the output's unknown mean, on the same scale
MOST_STEPS = 40


class Dimension(NamedTuple):
    """One variable: its value in each run, and the levels that it is averaged over.

    A number is scaled from 0 to 1. Any two options of a choice are a distance of 1 apart.
    """

    runs: np.ndarray
    levels: np.ndarray
    weights: np.ndarray
    is_choice: bool

    def gaps(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return the distance between each two of this variable's values."""
        gaps = np.abs(rows[:, None] - columns)
        return np.sign(gaps) if self.is_choice else gaps


def _matern(gaps: np.ndarray) -> np.ndarray:
    """Return Matérn's kernel of order 3/2. A smoother one is too sure of outputs with kinks."""
    return (1 + gaps) * np.exp(-gaps)


class Kriging:
    """A Gaussian process fitted to the values `y` by maximum likelihood.

    `errors` holds its error at each run when that run is left out. `error` is their root mean
    square, and `relative_error` is that as a share of the standard deviation of `y`.
    """

    def __init__(self, dimensions: Sequence[Dimension], y: np.ndarray) -> None:
        self._dimensions, self._mean, self._size = dimensions, y.mean(), y.std()
        self._y = (y - self._mean) / self._size
        self._gaps = np.array([each.gaps(each.runs, each.runs) for each in dimensions])
        start = np.log([2 / np.sqrt(len(dimensions))] * len(dimensions) + [1e-2])
        bounds = np.log([RATES] * len(dimensions) + [NUGGETS])
        options = {"maxfun": MOST_STEPS, "ftol": 1e-4}
        found = minimize(self._misfit, start, jac=True, bounds=bounds, options=options).x
        self._misfit(found)
        # The fitted rates flatter the errors, the more so the fewer the runs for each.
        doubt = len(y) / (len(y) - len(found))
        self._variance *= doubt**2
        self.errors = self._size * self._alpha / np.diag(self._inverse)
        self.error = float(np.sqrt(np.mean(self.errors**2)))
        self.relative_error = self.error / float(self._size)
        rated = list(zip(dimensions, np.exp(found[:-1]), strict=True))
        self._to_runs = [_matern(rate * d.gaps(d.levels, d.runs)) for d, rate in rated]
        self._within = [_matern(rate * d.gaps(d.levels, d.levels)) for d, rate in rated]

    def _misfit(self, logs: np.ndarray) -> tuple[float, np.ndarray]:
        """Fit with these logarithms of the rates and the nugget. Return the negative logarithm
        of the likelihood, and its gradient."""
        nugget, identity = np.exp(logs[-1]), np.eye(len(self._y))
        gaps = np.exp(logs[:-1])[:, None, None] * self._gaps
        likeness = (1 + gaps).prod(axis=0) * np.exp(-gaps.sum(axis=0))
        self._factor = cho_factor(likeness + LEVEL + nugget * identity, lower=True)
        self._inverse = cho_solve(self._factor, identity)
        self._alpha = cho_solve(self._factor, self._y)
        self._variance = self._y @ self._alpha / len(self._y)
        pull = (self._inverse - np.outer(self._alpha, self._alpha) / self._variance) / 2
        gradient = -np.tensordot(gaps**2 / (1 + gaps), pull * likeness)
        value = len(self._y) / 2 * np.log(self._variance) + np.log(np.diag(self._factor[0])).sum()
        return value, np.append(gradient, nugget * np.trace(pull))

    def term(self, *chosen: int) -> tuple[np.ndarray, np.ndarray]:
        """Return one variable's main effect, or what two do beyond their main effects, at each
        of their levels, and its standard errors. The other variables are averaged over."""
        cross, prior = np.ones((1, len(self._y))), np.ones(1)
        for k, (_, _, weights, _) in enumerate(self._dimensions):
            contrast = np.eye(len(weights)) - weights if k in chosen else weights[None]
            cross = (cross[:, None] * (contrast @ self._to_runs[k])).reshape(-1, len(self._y))
            prior = np.outer(prior, ((contrast @ self._within[k]) * contrast).sum(axis=1)).ravel()
        left = (prior - (cross * cho_solve(self._factor, cross.T).T).sum(axis=1)).clip(0)
        return self._size * cross @ self._alpha, self._size * np.sqrt(self._variance * left)

    def average(self) -> float:
        """Return the model's output, averaged over all the variables."""
        return float(self._mean + self.term()[0][0] + self._size * LEVEL * self._alpha.sum())

    def variance(self, *averaged: int) -> float:
        """Return the variance of the model's output that is left when some variables are
        averaged over. With none given, it is the whole variance."""
        pairs = list(zip((each.weights for each in self._dimensions), self._to_runs, strict=True))
        squares = [np.outer(weights @ to_runs, weights @ to_runs) for weights, to_runs in pairs]
        moments = [
            squares[k] if k in averaged else to_runs.T * weights @ to_runs
            for k, (weights, to_runs) in enumerate(pairs)
        ]
        spread = reduce(np.multiply, moments) - reduce(np.multiply, squares)
        return self._size**2 * float(self._alpha @ spread @ self._alpha)
