"""Each variable's effect on an output, and their interactions, as far as a job's runs show them."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pymoo_oa.jobs.record.outcomes import Run
from pymoo_oa.jobs.report.kriging import Dimension, Kriging
from pymoo_oa.jobs.spec.description import Description, Variable

APART, MOST_RUNS = 0.1, 250  # the distance, in the unit cube, and number of the runs in a model
POOR = 0.5  # an error above this share of the output's spread leaves a quarter unexplained
SKEWED, CLOSE = 20, 0.05  # the largest value to the median; a close fit's error, in decades
CLEAR = 3  # standard errors. With 2, one effect in 60 was false; with 3, one in 400
LEAST_EFFECT = 0.02  # of the output's standard deviation
LEAST_SHARE = 0.01  # of the variance, for an interaction to be listed
N_LEVELS, MOST_PAIRED = 13, 8


class Curve(NamedTuple):
    """An output's mean at each level of one variable, with the others averaged over."""

    variable: Variable
    values: list[Any]
    means: np.ndarray
    errors: np.ndarray  # standard errors
    alone: float  # the variable's share of the output's variance
    total: float  # the same, with its interactions

    @property
    def effect(self) -> float:
        return float(np.ptp(self.means))

    @property
    def error(self) -> float:
        """The standard error of the effect. The two ends err in opposite ways, at the worst."""
        return float(self.errors[self.means.argmin()] + self.errors[self.means.argmax()])


@dataclass
class Sensitivity:
    """What the runs support about one output: clear effects, largest first, and interactions."""

    is_log: bool  # whether all of it is about the output's logarithm
    error: float  # root mean square, of each run when it is left out
    relative_error: float  # to the output's standard deviation
    curves: list[Curve] = field(default_factory=list)
    pairs: dict[tuple[str, str], float] = field(default_factory=dict)  # shares of the variance

    @property
    def is_poor(self) -> bool:
        return not self.relative_error <= POOR


class Influence:
    """Finds the effects in a job's good runs.

    A search crowds its runs round the best one, and a close neighbour would make any model look
    right. So the models are fitted to, and judged on, runs that lie apart.
    """

    def __init__(self, description: Description, runs: Sequence[Run]) -> None:
        columns = zip(
            description.variables, description.rows([r.design for r in runs]).T, strict=True
        )
        varied = [(variable, column) for variable, column in columns if len(set(column)) > 1]
        self.variables = [variable for variable, _ in varied]
        found = [_dimension(*each) for each in varied]
        rows = _apart([dimension for dimension, _ in found]) if found else []
        self._dimensions = [each._replace(runs=each.runs[rows]) for each, _ in found]
        self._values, self._runs = [values for _, values in found], [runs[row] for row in rows]
        n_terms = sum(len(each.levels) - 1 if each.is_choice else 1 for each in self._dimensions)
        self.n_runs, self.n_needed = len(rows), 2 * max(n_terms, len(description.variables)) + 4

    def on(self, output: str) -> Sensitivity | None:
        """Return the effects on an output, or None if it never changed."""
        y = np.array([run.outcome.outputs[output] for run in self._runs])
        if y.min() == y.max():
            return None
        size = float(np.abs(y).max())  # dividing by it keeps the squares finite
        model, is_log = Kriging(self._dimensions, y / size), False
        is_skewed = y.max() > SKEWED * np.median(y)
        if y.min() > 0 and (is_skewed or model.relative_error > POOR):
            of_logs = Kriging(self._dimensions, np.log10(y))
            missed = np.log10(1 + size * np.abs(model.errors) / y)
            is_close = np.mean(missed**2) < CLOSE**2 < of_logs.error**2
            is_better = of_logs.relative_error < 0.75 * model.relative_error
            if is_better or (is_skewed and not is_close):
                model, size, is_log = of_logs, 1, True
        found = Sensitivity(is_log, size * model.error, model.relative_error)
        if not found.is_poor:
            self._measure(found, model, size)
        return found

    def _measure(self, found: Sensitivity, model: Kriging, size: float) -> None:
        whole, everything, curves = model.variance(), set(range(len(self.variables))), {}
        for k in everything:
            term, errors = model.term(k)
            shares = model.variance(*everything - {k}) / whole, 1 - model.variance(k) / whole
            means = size * (model.average() + term)
            curves[k] = Curve(self.variables[k], self._values[k], means, size * errors, *shares)
        largest = sorted(curves, key=lambda k: -curves[k].total)
        least = max(found.error, LEAST_EFFECT * size * np.sqrt(whole))
        ordered = (curves[k] for k in largest)
        found.curves = [each for each in ordered if each.effect > max(CLEAR * each.error, least)]
        for i, j in itertools.combinations(sorted(largest[:MOST_PAIRED]), 2):
            term, errors = model.term(i, j)
            weights = np.outer(self._dimensions[i].weights, self._dimensions[j].weights).ravel()
            if weights @ term**2 > max(LEAST_SHARE * whole, CLEAR**2 * weights @ errors**2):
                pair = self.variables[i].name, self.variables[j].name
                found.pairs[pair] = float(weights @ term**2 / whole)


def is_logarithmic(variable: Variable) -> bool:
    """Tell whether a variable is searched by its logarithm, or is a series that spans decades."""
    values = variable.values or [0]
    return variable.log or 0 < SKEWED * values[0] < values[-1]


def _dimension(variable: Variable, numbers: np.ndarray) -> tuple[Dimension, list[Any]]:
    """Scale a variable's column for the model. Also return the values of its levels."""
    seen = np.unique(numbers)
    if variable.choices:
        even = np.full(len(seen), 1 / len(seen))
        return Dimension(numbers, seen, even, is_choice=True), list(map(variable.value, seen))
    values = [variable.value(each) for each in np.linspace(seen[0], seen[-1], N_LEVELS)]
    values = list(dict.fromkeys(values))  # a whole number may have fewer levels
    levels, weights = np.array([variable.number(each) for each in values]), np.ones(len(values))
    if len(values) == N_LEVELS:
        weights[[0, -1]] = 0.5  # the trapezoid rule
    if variable.values and not is_logarithmic(variable):  # the sizes, and not their places
        numbers, levels = np.take(variable.values, numbers.astype(int)), np.array(values)
    runs, levels = ((each - numbers.min()) / np.ptp(numbers) for each in (numbers, levels))
    return Dimension(runs, levels, weights / weights.sum(), is_choice=False), values


def _apart(dimensions: Sequence[Dimension]) -> list[int]:
    """Pick runs that lie apart. Each next one is the farthest from those before it."""

    def distances(row: int) -> np.ndarray:
        return np.sqrt(sum(each.gaps(each.runs[[row]], each.runs)[0] ** 2 for each in dimensions))

    rows, nearest = [0], distances(0)
    while len(rows) < MOST_RUNS and nearest.max() >= APART / max(1, 4 - len(dimensions)) ** 2:
        rows.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, distances(rows[-1]))
    return rows
