"""The searches that take turns on a group of variables, and how each run of them is sized."""

import numpy as np

from pymoo_oa.algorithms.igea import basis
from pymoo_oa.algorithms.igea.cma import default_size
from pymoo_oa.algorithms.igea.differential import DifferentialEvolution
from pymoo_oa.algorithms.igea.evolution import Evolution, generations_needed
from pymoo_oa.algorithms.igea.part import Part, descent
from pymoo_oa.algorithms.igea.recombination import is_sparse
from pymoo_oa.algorithms.igea.recombining import Recombining
from pymoo_oa.algorithms.igea.scan import Scan
from pymoo_oa.algorithms.igea.search import Search, Task

WIDE = 0.2


class Descending(Part):
    """From the best point: first of all, and again whenever other groups have cleared the view."""

    name, claim = "descend", 0.1

    def __init__(self) -> None:
        super().__init__()
        self._level = np.inf

    def start(self, task: Task, due: int) -> Search | None:
        size = abs(task.best.point.value[0])
        if not size < self._level / 100:
            return None
        self._level = size
        task.allowance = min(task.allowance, max(task.allowance // 3, 100 * task.n_var))
        return descent(task)


class Scanning(Part):
    name = "scan"

    def __init__(self, separable: bool) -> None:
        super().__init__()
        self.claim, self._levels = (4.0, 120) if separable else (0.15, 24)

    def start(self, task: Task, due: int) -> Search | None:
        levels = self._levels * min(1 + self.runs, 4)
        task.allowance = min(levels * task.n_var, task.allowance // 2)
        affordable = task.allowance > 12 * task.n_var
        return Scan(task) if affordable and task.best.level < np.inf else None


class Rotating(Part):
    """Look for a basis in which the variables are independent, and scan along it."""

    name, claim = "basis", 0.2

    def __init__(self) -> None:
        super().__init__()
        self._search: basis.BasisSearch | None = None
        self._searches = self._scans = 0

    @property
    def is_eager(self) -> bool:
        """A basis that has paid may be a little off, so a new one follows it at once."""
        return self._is_worth_a_scan() or self._scans > 1

    def _is_worth_a_scan(self) -> bool:
        found = self._search is not None and self._search.directions is not None
        return found and (self._scans == 0 or self.just_improved)

    def start(self, task: Task, due: int) -> Search | None:
        if task.best.level == np.inf or task.noise or task.grid.any():
            return None
        if self._search is not None and self._is_worth_a_scan():
            self._scans += 1
            task.allowance = min((100 + 50 * self._searches) * task.n_var, task.allowance // 2)
            return Scan(task, self._search.directions) if task.allowance > 12 * task.n_var else None
        if (self._searches > 3 and self.boost == 1) or basis.cost(task.n_var) > task.allowance / 10:
            return None
        self._search, self._scans = basis.BasisSearch(task), 0
        self._searches += 1
        return self._search


class Refining(Part):
    """A small population from the best point, for kinks, steps and fine ripples."""

    name, claim = "refine", 1.0

    def start(self, task: Task, due: int) -> Search:
        sigma = 0.1 * 10 ** task.rng.uniform(-2, 0) if self.runs else 0.1
        return Evolution(task, task.best.u, sigma, default_size(task.n_var))


class Restarting(Part):
    name, claim, family = "restart", 1.0, "descents"

    def start(self, task: Task, due: int) -> Search:
        starts = task.rng.random((task.n_var, task.n_var))
        return descent(task, starts, patience=10 ** task.rng.uniform(0.5, 3))


class Hopping(Part):
    """A descent after a jump of some variables of the best point."""

    name, claim = "hop", 0.5

    def start(self, task: Task, due: int) -> Search:
        rng, n_var = task.rng, task.n_var
        jumping = rng.permutation(n_var) < (n_var + 1) ** rng.random()
        reach = np.maximum(0.3 * 10 ** rng.uniform(-1, 0), task.grid)
        start = task.best.u + jumping * reach * rng.standard_normal(n_var)
        return descent(
            task, 1 - np.abs(np.abs(start[None]) % 2 - 1), patience=10 ** rng.uniform(0.5, 3)
        )


class Evolving(Part):
    """Wide starts with growing populations; the last takes all that the part is due."""

    name, claim, family = "evolve", 3.0, "populations"

    def start(self, task: Task, due: int) -> Search:
        n_var = task.n_var
        size = 3 * default_size(n_var) * 4 ** min(self.runs, 4)
        affordable = due // generations_needed(n_var)
        if 2.5 * size > affordable:
            size = max(affordable, default_size(n_var))
        return Evolution(task, task.rng.random(n_var), WIDE, min(size, 2**22 // n_var))


class Differing(Part):
    name, claim, family = "differ", 4.0, "populations"

    def start(self, task: Task, due: int) -> Search | None:
        needed = 500 + 200 * task.n_var**2
        if needed > (task.allowance if self.runs else task.allowance / 3):
            return None
        task.allowance = needed
        return DifferentialEvolution(task)


def parts_for(n_var: int, pairs: np.ndarray | None) -> list[Part]:
    """In the order of their first turns. `pairs` are the group's links, if all are known."""
    separable = pairs is not None and not len(pairs)
    parts = [Descending(), Restarting(), Hopping(), Refining(), Evolving(), Differing()]
    if separable:
        return [Scanning(separable), *parts]
    parts[2:2] = [Rotating(), Scanning(separable)]
    if pairs is not None and is_sparse(n_var, pairs):
        parts.insert(1, Recombining(n_var, pairs))
    return parts
