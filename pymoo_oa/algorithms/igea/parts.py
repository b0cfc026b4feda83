"""The searches that take turns on a group of variables, and how each run of them is sized."""

import numpy as np

from pymoo_oa.algorithms.igea import basis
from pymoo_oa.algorithms.igea.cma import default_size
from pymoo_oa.algorithms.igea.descent import Descent
from pymoo_oa.algorithms.igea.differential import DifferentialEvolution
from pymoo_oa.algorithms.igea.evolution import Evolution, generations_needed
from pymoo_oa.algorithms.igea.part import Part, descent
from pymoo_oa.algorithms.igea.recombination import is_sparse
from pymoo_oa.algorithms.igea.recombining import Recombining
from pymoo_oa.algorithms.igea.scan import Scan
from pymoo_oa.algorithms.igea.search import MOST_CELLS, Search, Task

WIDE = 0.2


class Descending(Part):
    """From the best point: first of all, and again whenever other groups have cleared the view.

    On a small budget it pauses once, for the parts that can reach a better basin cheaply.
    """

    name, claim, is_cheap = "descend", 0.1, True

    def __init__(self) -> None:
        super().__init__()
        self._size = np.inf
        self._paused: Descent | None = None

    @property
    def is_waiting(self) -> bool:
        return self._paused is not None and self._paused.spent >= self._paused.task.allowance

    def start(self, task: Task, due: int) -> Search | None:
        size, paused = abs(task.best.point.value[0]), self._paused if self.is_waiting else None
        if paused is None and not size < self._size / 100:
            return None
        is_scarce = task.allowance < 400 * task.n_var and not self.runs
        first_leg = min(task.allowance, max(task.allowance // 4, 30 * task.n_var))
        search, self._size, self._paused = descent(task), size, None
        if paused is not None:
            search.hessian = paused.hessian
        elif is_scarce:
            task.allowance, self._paused = first_leg, search
        return search


class Scanning(Part):
    is_cheap = True

    def __init__(self, separable: bool) -> None:
        super().__init__()
        self.name, self.claim, self._levels = (
            ("separate", 4.0, 120) if separable else ("scan", 0.15, 24)
        )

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
        self._last: basis.BasisSearch | Scan | None = None
        self._directions = np.empty(0)
        self._searches = self._paying_scans = 0

    @property
    def is_eager(self) -> bool:
        """A basis that has paid may be a little off, so a new one follows it at once."""
        return self._is_worth_a_scan() or self._paying_scans > 0

    def _is_worth_a_scan(self) -> bool:
        if isinstance(self._last, Scan):
            return self.just_improved and self._last.gains_added_up
        return self._last is not None and self._last.directions is not None

    def start(self, task: Task, due: int) -> Search | None:
        n_var, last = task.n_var, self._last
        if task.best.level == np.inf or task.noise or task.grid.any():
            return None
        if self._is_worth_a_scan() and task.allowance > 24 * n_var:
            if isinstance(last, basis.BasisSearch) and last.directions is not None:
                self._directions = last.directions
            self._paying_scans += isinstance(last, Scan)
            task.allowance = min(min(100 + 50 * self._searches, 300) * n_var, task.allowance // 2)
            self._last = Scan(task, self._directions)
            return self._last
        self._paying_scans = 0
        if (self._searches > 3 and self.boost == 1) or basis.cost(n_var) > task.allowance / 10:
            return None
        self._searches += 1
        self._last = basis.BasisSearch(task)
        return self._last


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


class Evolving(Part):
    """Wide starts with growing populations; the last takes all that the part is due."""

    name, claim, family = "evolve", 3.0, "populations"

    _size = 0

    def start(self, task: Task, due: int) -> Search:
        n_var, generations = task.n_var, generations_needed(task.n_var)
        size = 4 * self._size or 3 * default_size(n_var)
        if not self.runs and 5 * size * generations < task.allowance:
            # Only a trial, to learn whether populations deserve the bulk of the budget.
            task.allowance = 3 * size * generations // 2
        elif 4 * size * generations > due:  # but a smaller population than before is of no use
            size = max(due // generations, min(self._size, task.allowance // generations))
        self._size = int(np.clip(size, default_size(n_var), MOST_CELLS // n_var))
        return Evolution(task, task.rng.random(n_var), WIDE, self._size)


class Differing(Part):
    name, family = "differ", "populations"

    def __init__(self, n_var: int) -> None:
        super().__init__()
        self.claim = 8 * min(1, 6 / n_var) ** 4  # beyond a few variables CMA-ES does better

    def start(self, task: Task, due: int) -> Search | None:
        needed = 500 + 200 * task.n_var**2
        if needed > (task.allowance if self.runs else task.allowance / 5):
            return None
        task.allowance = needed
        return DifferentialEvolution(task)


def parts_for(n_var: int, pairs: np.ndarray | None, constrained: bool) -> list[Part]:
    """In the order of their first turns. `pairs` are the group's links, if all are known."""
    separable = pairs is not None and not len(pairs)
    # Populations are slow along constraints, and descents on rugged ground.
    local = [Restarting(), Refining()] if constrained else [Refining(), Restarting()]
    last = [Evolving(), Differing(n_var)]
    if separable:
        return [Scanning(separable), Descending(), *local, *last]
    tables = [Recombining(n_var, pairs)] if pairs is not None and is_sparse(n_var, pairs) else []
    return [Descending(), *tables, Scanning(separable), *local, Rotating(), *last]
