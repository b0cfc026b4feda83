"""The large-budget search of whole numbers and choices: one change, then a descent of the rest."""

import numpy as np

from pymoo_oa.algorithms.igea import tuning
from pymoo_oa.algorithms.igea.frame import Frame
from pymoo_oa.core.points import MOST_CELLS, Points

from .base import Batch, Searcher, Shape, Stop, Strategy, Task
from .descent_strategies import descent

STEP_PATIENCE = 30  # tuned: the patience of the descent after a step; see `Descent`
EARLY_STEPS = 2  # tuned: so many steps, and all options, get their descent before other searches


def whole_moves(frame: Frame, u: np.ndarray, places: np.ndarray) -> np.ndarray:
    """List each way to change one of some variables by a whole step, or to another option.

    A row holds the variable's place in the frame, and its new value in the unit cube.
    """
    moves = []
    for place in places:
        step, is_choice = frame.grid[place], frame.is_choice[place]
        ends = np.arange(0, 1 + step / 2, step) if is_choice else u[place] + [-step, step]
        is_new = (np.abs(ends - u[place]) > step / 2) & (np.abs(ends - 0.5) < 0.5 + step / 2)
        moves += [(place, end) for end in ends[is_new]]
    return np.array(moves)


class WholeMoves(Strategy):
    """Tries the best point's neighbours, then gives each a descent to suit its reals to it.

    A neighbour differs by one step of a whole number, or by one option of a choice.
    """

    name, claim, is_cheap = "whole", tuning.CLAIMS["whole"], True
    _centre: np.ndarray | None = None  # the point whose neighbours are being tried
    _last: "Neighbourhood | None" = None
    _n_tried = 0

    def __init__(self, shape: Shape) -> None:
        super().__init__(shape)
        self._tuned: set[bytes] = set()  # the whole values that have had a descent

    @staticmethod
    def suits(shape: Shape) -> bool:
        return shape.has_steps

    def is_eager(self) -> bool:
        if (last := self._last) is None:
            return self._centre is not None
        return self.just_improved or self._n_tried < min(
            last.n_options + EARLY_STEPS, len(last.moves)
        )

    def start(self, task: Task, due: int) -> Searcher | None:
        x, before, is_real = task.origin, self._centre, task.grid == 0
        if before is None or self._last is None or (x != before)[task.variables[~is_real]].any():
            self._centre, self._last, self._n_tried = x, None, 0
            self._tuned.add(x[task.variables[~is_real]].tobytes())
            is_ordered = (x == before)[task.variables[task.frame.is_choice]].all()
            if before is not None and self.just_improved and is_ordered and is_real.any():
                # The last move paid, so go twice as far again.
                u = task.best.u + 2 * (task.best.u - task.frame.unit(before))
                return _retune(
                    task, task.points(task.frame.snap(u[None]))[0], is_real, STEP_PATIENCE
                )
            self._last = Neighbourhood(task)
            return self._last
        while self._n_tried < len(self._last.moves):
            (variable, value), x = self._last.moves[self._n_tried], task.origin.copy()
            x[variable] = value
            self._n_tried += 1
            # Another option may call for other whole numbers, but a step would be taken back.
            is_option = self._n_tried <= self._last.n_options
            free = ~task.frame.is_choice if is_option else is_real
            if free.any() and (steps := x[task.variables[~is_real]].tobytes()) not in self._tuned:
                self._tuned.add(steps)
                return _retune(task, x, free, np.inf if is_option else STEP_PATIENCE)
        return None


def _retune(task: Task, x: np.ndarray, free: np.ndarray, patience: float) -> Searcher:
    task = task.only(free, x)
    return descent(task, task.frame.snap(task.frame.unit(x))[None], patience)


class Neighbourhood(Searcher):
    """Evaluates each step up or down from the best point, and each other option.

    `moves` then lists them as a variable and its value: the options first, and each kind best
    first.
    """

    doing = "step"

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.moves: list[tuple[int, float]] = []
        self.n_options = 0

    def _start(self) -> Batch:
        task, u = self.task, self.task.best.u
        moves = whole_moves(task.frame, u, np.flatnonzero(task.grid))
        chosen = task.rng.permutation(moves)[: min(task.allowance, MOST_CELLS // len(task.origin))]
        self._places, U = chosen[:, 0].astype(int), np.tile(u, (len(chosen), 1))
        U[np.arange(len(U)), self._places] = chosen[:, 1]
        return Batch(U, self._rank)

    def _rank(self, told: Points) -> Stop:
        order = told.best_first()
        order = order[np.argsort(~self.task.frame.is_choice[self._places[order]], kind="stable")]
        self.n_options = int(self.task.frame.is_choice[self._places].sum())
        variables = self.task.variables[self._places[order]]
        self.moves = list(zip(variables.tolist(), told.X[order, variables].tolist(), strict=True))
        return Stop.FINISHED
