"""Evaluated points as arrays, and their conversion to and from pymoo's `Population`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from pymoo_oa.core import ranking
from pymoo_oa.core.formula import formula_of
from pymoo_oa.core.space import Space

MOST_CELLS = 2**22  # derived: points × variables, so that a batch takes about 32 MB

_VIOLATION, _VALUE, _BORN, _OUTPUTS = range(4)
_MAIN = ("F", "G", "H")
_DERIVATIVES = ("dF", "dG", "dH", "ddF", "ddG", "ddH")
_BOOKKEEPING = ("n_gen", "n_iter", "rank")


@dataclass
class Points:
    """Evaluated points, with a row for each. `ranking` explains `violation` and `value`.

    With several objectives `value` is their sum. It only says whether a run worked, and that a
    point is behind those that dominate it; `pareto` compares such points properly.
    """

    X: np.ndarray
    table: np.ndarray  # one array, so that taking rows is one call
    extras: np.ndarray | None = None  # a dict for each point, if the problem has other outputs
    measured: np.ndarray | None = None  # the raw outputs `Y`, if the problem declares a formula
    n_obj: int = 1

    @classmethod
    def from_outputs(
        cls, X: np.ndarray, out: Mapping[str, np.ndarray], problem: Any, generation: int
    ) -> "Points":
        """Make points from the dictionary that `problem.evaluate` returns."""
        table = np.zeros((len(X), _OUTPUTS + sum(output_widths(problem).values())))
        points = cls(X, table, n_obj=problem.n_obj)
        if not len(X):
            return points
        points.F[:], table[:, _BORN] = out["F"].reshape(len(X), problem.n_obj), generation
        f = ranking.summed(points.F)
        if table.shape[1] > _OUTPUTS + problem.n_obj:
            _, G, H = _split(table[:, _OUTPUTS:], problem)
            G[:], H[:] = out["G"] if G.size else G, out["H"] if H.size else H
            table[:, _VIOLATION] = ranking.violations(G, H)
            table[:, _VALUE] = ranking.usable_values(f, table[:, _VIOLATION])
        else:
            table[:, _VALUE] = np.where(np.isfinite(f), f, np.inf)
        others = [name for name in out if name not in _MAIN and np.shape(out[name])[:1] == f.shape]
        if "Y" in others and formula_of(problem):
            points.measured = out[others.pop(others.index("Y"))]
        if others:
            points.extras = np.array([{n: out[n][i] for n in others} for i in range(len(X))])
        return points

    @classmethod
    def from_population(
        cls, pop: Sequence[Individual], problem: Any, space: Space, generation: int
    ) -> "Points":
        X = np.empty((0, space.n_var))
        X = space.checked("a Population", [member.X for member in pop], len(pop)) if len(pop) else X
        out, extras = {}, [_other_outputs(member) for member in pop]
        if (formula := formula_of(problem)) and any("Y" in each for each in extras):
            Y = padded([np.array(each.pop("Y", []), dtype=float).reshape(1, -1) for each in extras])
            out = formula.judge(space.typed(X), Y) | {"Y": Y}
        for name, width in output_widths(problem).items():
            rows = [np.ravel(member.get(name)) for member in pop] if width else []
            if name in out:  # the formula stands in for values that were not set
                pairs = zip(rows, out[name], pop, strict=False)
                rows = [own if is_set(each, name, width) else made for own, made, each in pairs]
            if any(len(row) != width for row in rows):
                raise ValueError(
                    f"each point needs {width} value(s) of {name}; evaluate it or set them, "
                    "with NaN for an evaluation that failed"
                )
            out[name] = np.array(rows, dtype=float).reshape(len(pop), width)
        points = cls.from_outputs(X, out, problem, generation)
        points.table[:, _BORN] = [member.data.get("n_gen") or generation for member in pop]
        points.extras = np.array(extras) if any(extras) else None
        return points

    @classmethod
    def join(cls, parts: Sequence["Points"]) -> "Points":
        if len(parts) == 1:
            return parts[0]
        extras = None
        if any(part.extras is not None for part in parts):
            extras = np.concatenate([part._dicts() for part in parts])
        X = np.concatenate([part.X for part in parts])
        measured = None
        if any(part.measured is not None for part in parts):
            measured = padded([p.X[:, :0] if p.measured is None else p.measured for p in parts])
        return cls(X, padded([part.table for part in parts]), extras, measured, parts[0].n_obj)

    def __len__(self) -> int:
        return len(self.X)

    def take(self, rows: np.ndarray | Sequence[Any]) -> "Points":
        extras = None if self.extras is None else self.extras.take(rows)
        measured = None if self.measured is None else self.measured.take(rows, axis=0)
        X, table = self.X.take(rows, axis=0), self.table.take(rows, axis=0)
        return Points(X, table, extras, measured, self.n_obj)

    def with_objective(self, f: np.ndarray) -> "Points":
        """Return the same points and constraints, with `f` as their only objective."""
        table = np.delete(self.table, slice(_OUTPUTS + 1, _OUTPUTS + self.n_obj), axis=1)
        table[:, _OUTPUTS] = f
        table[:, _VALUE] = np.where(np.isfinite(f) & (self.value < np.inf), f, np.inf)
        return Points(self.X, table)

    @property
    def violation(self) -> np.ndarray:
        return self.table[:, _VIOLATION]

    @property
    def value(self) -> np.ndarray:
        return self.table[:, _VALUE]

    @property
    def generation(self) -> np.ndarray:
        """The generation in which each point was evaluated."""
        return self.table[:, _BORN]

    @property
    def feasible_value(self) -> np.ndarray:
        """The `value` of each feasible point, and infinity for the others."""
        return np.where(self.violation > 0, np.inf, self.value)

    @property
    def outputs(self) -> np.ndarray:
        """The arrays F, G and H side by side, as the problem gave them."""
        return self.table[:, _OUTPUTS:]

    @property
    def F(self) -> np.ndarray:
        return self.table[:, _OUTPUTS : _OUTPUTS + self.n_obj]

    def best_first(self) -> np.ndarray:
        return ranking.best_first(self.value, self.violation)

    def best_row(self) -> int:
        row = int(self.value.argmin())
        failed, violation, _ = self.key(row)
        return int(self.best_first()[0]) if failed or violation > 0 else row

    def key(self, row: int = 0) -> tuple[bool, float, float]:
        """Return a key that sorts as `best_first` does."""
        violation, value = self.table[row, :_BORN].tolist()
        return value == np.inf, violation, value

    def contradicts(self, earlier: "Points") -> bool:
        """Whether some point is among `earlier` too, but not with these outputs."""
        known = {
            (x.tobytes(), y.tobytes()) for x, y in zip(earlier.X, earlier.outputs, strict=True)
        }
        places = {place for place, _ in known}
        rows = ((x.tobytes(), y.tobytes()) for x, y in zip(self.X, self.outputs, strict=True))
        return any(row[0] in places and row not in known for row in rows)

    def population(self, problem: Any, space: Space) -> Population:
        pop = unevaluated(space.typed(self.X), self.table[:, _BORN].astype(int).tolist())
        outputs = _split(self.outputs.copy(), problem)
        # pymoo lets NaN win a comparison, so it is shown a failed point as the most infeasible.
        CV = np.where(self.value == np.inf, np.inf, self.violation)[:, None]
        for member, F, G, H, cv, extras in zip(pop, *outputs, CV, self._dicts(), strict=True):
            member.F, member.G, member.H, member.CV = F, G, H, cv
            member.set_by_dict(**extras)
            member.evaluated.update(_MAIN, extras)
        if self.measured is not None:
            pop.set("Y", self.measured.copy())
        return pop

    def _dicts(self) -> np.ndarray:
        return np.full(len(self), {}) if self.extras is None else self.extras


def unevaluated(X: np.ndarray, generations: Sequence[int]) -> Population:
    members = np.empty(len(X), dtype=object)
    for i, (x, generation) in enumerate(zip(X, generations, strict=True)):
        members[i] = Individual(X=x.copy(), n_gen=generation, n_iter=generation)
    return members.view(Population)


def padded(tables: Sequence[np.ndarray]) -> np.ndarray:
    """Stack tables, and fill the narrower ones with NaN.

    A problem with a formula may learn how many outputs it has only when its first run works.
    """
    if len(widths := {table.shape[1] for table in tables}) > 1:
        gaps = [((0, 0), (0, max(widths) - table.shape[1])) for table in tables]
        tables = [np.pad(*each, constant_values=np.nan) for each in zip(tables, gaps, strict=True)]
    return np.concatenate(tables)


def is_set(member: Individual, name: str, width: int) -> bool:
    """Whether an individual has as many values of `name` as the problem gives."""
    return member.get(name) is not None and np.size(member.get(name)) == width


def output_widths(problem: Any) -> dict[str, int]:
    return {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}


def _split(outputs: np.ndarray, problem: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    end_of_G = problem.n_obj + problem.n_ieq_constr
    return outputs[:, : problem.n_obj], outputs[:, problem.n_obj : end_of_G], outputs[:, end_of_G:]


def _other_outputs(member: Individual) -> dict[str, Any]:
    extras = {name: value for name, value in member.data.items() if name not in _BOOKKEEPING}
    return extras | {name: member.get(name) for name in _DERIVATIVES if name in member.evaluated}
