"""A job as the pymoo problem that an algorithm sees."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core.variable import Choice, Integer, Real

from pymoo_oa.core.formula import FormulaProblem
from pymoo_oa.jobs.spec.description import Description, excesses, sides
from pymoo_oa.jobs.spec.formulas import Unworkable
from pymoo_oa.jobs.spec.scoring import Raw, form_of
from pymoo_oa.jobs.spec.variables import Variable


class JobProblem(FormulaProblem):
    """A job's variables, goals and limits. It cannot evaluate a design, only judge a run of one.

    Its constraints are the limits of the outputs, and then those of the variables. Its raw outputs
    `Y` are the job's outputs, followed by the smooth pieces of its formulas.
    """

    def __init__(self, description: Description) -> None:
        self.description = description
        self._inequalities = [each for each in description.limits if each.min != each.max]
        limited: list[Any] = [*description.outputs, *self._inequalities]
        super().__init__(
            vars={each.name: _pymoo_variable(each) for each in description.variables},
            n_obj=len(description.goals),
            n_ieq_constr=sum(len(sides(each)) for each in limited),
        )
        self._first: Raw = {}  # the pieces of the first run, which fix the columns of Y
        self._unsteady: set[str] = set()  # pieces whose length has changed since
        self._is_aimed = any(not isinstance(each.goal, str) for each in description.goals)
        self._needed = set().union(*(each.names for each in description.formulas.values()))
        self._needed.update(*(each.terms for each in self._inequalities))
        # The worst corner differs from one output to the next, so no formula links their values.
        self._has_corners = bool(
            description.cases or any(each.tolerance for each in description.variables)
        )

    @property
    def _formula(self) -> "JobProblem | None":
        has_formulas = any(each.formula for each in self.description.outputs)
        if self._has_corners:
            return self if self._is_aimed and not self._inequalities else None
        return self if self._is_aimed or has_formulas else None

    @property
    def _combines(self) -> Any:  # type: ignore[override]
        if self.n_obj == 1 and self._is_aimed:
            return "squares"
        return None if self._has_corners else form_of(self.description)[0]

    def values(self, run: Any) -> dict[str, list[float]]:
        """Return a run's F, G and H, and its `Y` if the job declares a formula.

        `Y` is empty for a run that failed, or whose tables are not known.
        """
        out = self.description.judged(run.outcome.outputs, run.outcome.ranges)
        for limit in self._inequalities:
            past = excesses(limit, limit.total(run.design))
            out["G"] += [min(each, 0.0) for each in past] if limit.holds(run.design) else past
        if self._formula:
            out["Y"] = self._vector(run.outcome.outputs, run.outcome.raw) if run.is_ok else []
        return out

    def _vector(self, outputs: Mapping[str, float], raw: Raw) -> list[float]:
        if self.description.run_columns and not raw and not self._has_corners:
            return []
        self._first = self._first or dict(raw)
        vector = [outputs.get(each.name, math.nan) for each in self.description.outputs]
        for piece, first in self._first.items():
            if len(raw.get(piece, ())) != len(first):
                self._unsteady.add(piece)
            vector += first if piece in self._unsteady else raw[piece]
        return vector

    def judge(self, X: np.ndarray, Y: np.ndarray) -> dict[str, np.ndarray]:
        values = self._worked_out(X, Y)
        out = self.description.judged(values)
        for limit in self._inequalities:
            weighted = sum(factor * values[name] for name, factor in limit.terms.items())
            out["G"] += excesses(limit, values.get(f"limit {limit.name}", weighted))
        return {name: _side_by_side(columns, len(X)) for name, columns in out.items()}

    def _terms(self, X: np.ndarray, Y: np.ndarray) -> np.ndarray:
        values, goal = self._worked_out(X, Y), self.description.objective
        if self._is_aimed:
            return _side_by_side([values[goal.name] - goal.goal], len(X))
        try:
            formula = self.description.formulas[goal.name]
            terms = [sign * formula(values, node) for sign, node in form_of(self.description)[1]]
        except Unworkable:  # its columns were too long to keep
            terms = [values[goal.name]]
        return _side_by_side(terms, len(X))

    def _worked_out(self, X: np.ndarray, Y: np.ndarray) -> dict[str, Any]:
        """Apply the formulas to rows of `Y`. One whose pieces are not there keeps its column."""
        description = self.description
        sizes = {each.name: 1 for each in description.outputs}
        sizes |= {piece: len(first) for piece, first in self._first.items()}
        ends = np.cumsum(list(sizes.values()))
        Y = Y if Y.shape[1] >= ends[-1] else np.full((len(Y), ends[-1]), math.nan)
        columns = dict(zip(sizes, np.hsplit(Y, ends), strict=False))
        values = description.constants | self._amounts(X)
        values |= {name: each for name, each in columns.items() if name not in self._unsteady}
        for name, formula in description.formulas.items():
            try:
                if name not in columns or not self._has_corners:
                    values[name] = formula(values)
            except Unworkable:
                values.setdefault(name, np.full((1, 1), math.nan))
        return values

    def _amounts(self, X: np.ndarray) -> dict[str, np.ndarray]:
        """Return a column for each variable and property that a formula or a limit needs."""
        amounts = {}
        for variable in self.description.variables:
            name, rows = variable.name, list(variable.properties.values())
            keys = [key for row in rows[:1] for key in row if f"{name}.{key}" in self._needed]
            if not keys and name not in self._needed:
                continue
            numbers = np.array([[point[name]] for point in X], dtype=float)
            if name in self._needed:
                amounts[name] = variable.amounts(numbers)
            for key in keys:
                column = np.array([row[key] for row in rows], dtype=float)
                amounts[f"{name}.{key}"] = column[np.rint(numbers).astype(int)]
        return amounts


def _pymoo_variable(variable: Variable) -> Any:
    if variable.choices:
        return Choice(options=list(range(len(variable.choices))))
    return (Integer if variable.is_whole else Real)(bounds=variable.ends)


def _side_by_side(columns: list[np.ndarray], n_rows: int) -> np.ndarray:
    whole = (np.broadcast_to(each, (n_rows, each.shape[1])) for each in columns)
    return np.hstack([np.empty((n_rows, 0)), *whole])
