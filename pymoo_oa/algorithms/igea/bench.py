"""Running one search at a time, with the variables outside its group held at the best point."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pymoo_oa.algorithms.igea.noise import Duel
from pymoo_oa.algorithms.igea.search import Found, Search, Task
from pymoo_oa.algorithms.points import Points

Then = Callable[[], None]


class Bench:
    search: Search

    def __init__(
        self, best: Found, grid: np.ndarray, n_equalities: int, rng: np.random.Generator
    ) -> None:
        self.best = best
        self.noise = 0.0
        self.left = self.spent = 0  # evaluations
        self.everything = self.variables = np.arange(len(grid))
        self._grid, self._n_equalities, self._rng = grid, n_equalities, rng
        self._then: Then = self._next_turn
        self._batch: np.ndarray | None = None

    def ask(self, left: int) -> np.ndarray:
        """The next points, in the unit cube. `left` is the number of evaluations to plan for."""
        self.left = left
        while self._batch is None:
            with np.errstate(all="ignore"):
                self._then()
        if len(self.variables) == len(self.everything):
            return self._batch
        batch = np.tile(self.best.u, (len(self._batch), 1))
        batch[:, self.variables] = self._batch
        return batch

    def tell(self, told: Points) -> None:
        self.spent += len(told)
        self.search.tell(told)
        self._batch = self.search.batch

    def offer(self, found: Found) -> None:
        """Go on from a point that the user brings, if it is better than all found so far."""
        rivals = [self.best, self.search.found] if self.spent else [self.best]
        if all(rival is None or found.point.key() < rival.point.key() for rival in rivals):
            self.best, self._batch, self._then = found, None, self._next_turn

    def _next_turn(self) -> None:
        raise NotImplementedError

    def _task(self, variables: np.ndarray, allowance: float) -> Task:
        """The task of the next search."""
        self.variables = variables
        best, grid = Found(self.best.u[variables], self.best.point), self._grid[variables]
        return Task(best, max(int(allowance), 1), grid, self.noise, self._n_equalities, self._rng)

    def _run(self, search: Search, then: Then) -> None:
        self.search, self._batch, self._then = search, search.batch, then

    def _run_and_keep(self, search: Search, then: Then) -> None:
        """Run `search`, and take what it finds if that beats the best point."""
        self._run(search, partial(self._keep, then))

    def _keep(self, then: Then) -> None:
        search = self.search
        if search.found is None:
            return then()
        if not self.noise:
            if search.found.point.key() < self.best.point.key():
                self._adopt(search.found)
            return then()
        if search.found.level > self.best.level + 4 * self.noise:
            return then()
        self._duel(search.advice, min(max(search.spent // 20, 6), 32), then)

    def _duel(self, challenger: np.ndarray, allowance: int, then: Then) -> None:
        duel = Duel(self._task(self.variables, allowance), challenger)
        self._run(duel, partial(self._after_duel, duel, then))

    def _after_duel(self, duel: Duel, then: Then) -> None:
        self.noise = duel.noise
        self._adopt(duel.winner)
        then()

    def _adopt(self, found: Found) -> None:
        u = self.best.u.copy()
        u[self.variables] = found.u
        self.best = Found(u, found.point)
