"""Each variable's effect and the interactions, from a model of the runs that were made."""

import itertools
from dataclasses import dataclass, field

import numpy as np
from scipy.stats import qmc

from pymoo_oa.jobs.record.journal import History
from pymoo_oa.jobs.spec.description import Variable
from pymoo_oa.numerics.surrogate import Surrogate

APART, MOST_RUNS = 0.1, 300  # the runs that a model takes, in the unit cube
POOR = 0.5  # an error above this share of the output's spread leaves a quarter unexplained
SKEWED, CLOSE = 20, 0.05  # the largest value to the median; a close fit's error, in decades
LEAST_SHARE = 0.01  # of an interaction that is listed
N_SAMPLES, N_LEVELS, MOST_PAIRED = 256, 9, 12


@dataclass
class Effects:
    """Shares are of the model's variance when each variable is spread evenly over its range."""

    output: str
    is_log: bool  # or a few huge values would be all of the variance
    error: float  # root mean square, of each run when it is left out
    relative_error: float  # to the output's standard deviation
    curves: dict[str, tuple[list[float], np.ndarray]] = field(default_factory=dict)  # mean output
    alone: dict[str, float] = field(default_factory=dict)
    total: dict[str, float] = field(default_factory=dict)  # with its interactions
    pairs: dict[tuple[str, str], float] = field(default_factory=dict)

    @property
    def is_poor(self) -> bool:
        return not self.relative_error <= POOR


class Model:
    """A search crowds its runs round the best one, and a close neighbour would make any model
    look right. So this one is fitted to, and judged on, runs that lie apart."""

    def __init__(self, history: History) -> None:
        description = history.description
        runs = [run for run in history.earlier + history.runs if run.is_ok]
        X = description.rows([run.design for run in runs])
        varied = np.flatnonzero(np.ptp(X, axis=0)) if runs else np.arange(0)
        self.variables: list[Variable] = [description.variables[k] for k in varied]
        self._seen = [np.unique(X[:, k]) for k in varied]
        rows = _apart(self._coded(X[:, varied])) if len(varied) else []
        self._X, self._runs = X[rows][:, varied], [runs[row] for row in rows]
        self.n_runs = len(rows)
        self.n_needed = 2 * (self._coded(self._X).shape[1] if rows else X.shape[1]) + 4

    def effects(self, output: str) -> Effects | None:
        """None if the output never changed."""
        y = np.array([run.outcome.outputs[output] for run in self._runs])
        if not np.ptp(y):
            return None
        U, size = self._coded(self._X), float(np.abs(y).max())  # which keeps squares finite
        y, is_log = y / size, False
        fit = Surrogate(U, y[:, None])
        if y.min() > 0 and y.max() > SKEWED * np.median(y):
            logs = np.log10(y * size)
            of_logs = Surrogate(U, logs[:, None])
            missed = np.log10(1 + np.abs(fit.errors[:, 0]) / y)
            if not np.mean(missed**2) < CLOSE**2 < np.mean(of_logs.errors**2):
                y, size, fit, is_log = logs, 1, of_logs, True
        error = float(np.sqrt(np.mean(fit.errors**2)))
        effects = Effects(output, is_log, error * size, error / float(np.std(y)))
        if not effects.is_poor:
            halves = [Surrogate(U[k::2], y[k::2, None]) for k in (0, 1)]
            self._measure(effects, fit, halves, size)
        return effects

    def _measure(
        self, effects: Effects, fit: Surrogate, halves: list[Surrogate], size: float
    ) -> None:
        n_var, names = len(self.variables), [each.name for each in self.variables]
        shares = qmc.Sobol(2 * n_var, seed=1).random(N_SAMPLES)
        A, B = (
            np.column_stack([self._at(k, half[:, k]) for k in range(n_var)])
            for half in np.hsplit(shares, 2)
        )

        def mixed(*swapped: int, other: np.ndarray = B, model: Surrogate = fit) -> np.ndarray:
            X = np.where(np.isin(range(n_var), swapped), other, A)
            return model.predict(self._coded(X))[:, 0]

        def twist(i: int, j: int, model: Surrogate) -> np.ndarray:
            """0 wherever the effects of the two just add up."""
            corners = [mixed(*swapped, model=model) for swapped in ((), (i, j), (i,), (j,))]
            return corners[0] + corners[1] - corners[2] - corners[3]

        base, single = mixed(), [mixed(k) for k in range(n_var)]
        variance = float(np.var([base, mixed(*range(n_var))])) or 1.0
        for k, name in enumerate(names):
            is_choice = bool(self.variables[k].choices)
            levels = (
                self._seen[k] if is_choice else np.unique(self._at(k, np.linspace(0, 1, N_LEVELS)))
            )
            means = np.array([mixed(k, other=level).mean() for level in levels])
            effects.curves[name] = levels.tolist(), means * size
            total = np.mean((base - single[k]) ** 2) / 2 / variance  # Jansen's estimate
            effects.total[name] = min(float(total), 1)
            alone = np.var(np.interp(A[:, k], levels, means)) / variance
            effects.alone[name] = min(float(alone), effects.total[name])
        largest = sorted(range(n_var), key=lambda k: -effects.total[names[k]])[:MOST_PAIRED]
        for i, j in itertools.combinations(sorted(largest), 2):
            share = float(np.mean(twist(i, j, fit) ** 2) / 4 / variance)
            if share >= LEAST_SHARE:  # a model's own errors differ between two halves of the runs
                agreed = np.mean(twist(i, j, halves[0]) * twist(i, j, halves[1])) / 4 / variance
                if agreed >= share / 2:
                    effects.pairs[names[i], names[j]] = min(share, 1)

    def _at(self, k: int, shares: np.ndarray) -> np.ndarray:
        """Values across the range that the runs cover."""
        variable, seen = self.variables[k], self._seen[k]
        if variable.choices:
            return seen[np.minimum(shares * len(seen), len(seen) - 1).astype(int)]
        if variable.values or (variable.integer and not variable.log):
            return np.minimum(seen[0] + np.floor(shares * (np.ptp(seen) + 1)), seen[-1])
        return seen[0] + shares * np.ptp(seen)

    def _coded(self, X: np.ndarray) -> np.ndarray:
        """In the unit cube, with a column for each of a choice's options but the first."""
        columns = []
        for variable, seen, column in zip(self.variables, self._seen, X.T, strict=True):
            if variable.choices:
                columns += [column == option for option in seen[1:]]
                continue
            if variable.values:
                column, seen = (np.take(variable.values, v.astype(int)) for v in (column, seen))
            columns.append((column - seen[0]) / np.ptp(seen))
        return np.column_stack(columns).astype(float)


def _apart(U: np.ndarray) -> list[int]:
    """Each next row is the farthest from those before it."""
    rows, distances = [0], np.linalg.norm(U - U[0], axis=1)
    while len(rows) < MOST_RUNS and distances.max() >= APART / max(1, 4 - U.shape[1]) ** 2:
        rows.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(U - U[rows[-1]], axis=1))
    return rows
