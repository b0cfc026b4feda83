"""CMA-ES whose samples are ranked by models, for ground too rugged to trust their minimum."""

import numpy as np

from pymoo_oa.algorithms.igea.searchers.base import Batch, Searcher, Stop, Task
from pymoo_oa.core.points import Points
from pymoo_oa.numerics.cma import default_size
from pymoo_oa.numerics.cube import CubeCMA, fold, unfold
from pymoo_oa.numerics.surrogate import Experience

from .chart import Chart
from .local import LocalModel, square_root

SAMPLED, RUN = 5, 0.25  # tuned: of each generation, in default populations
MOST_IDLE = 20  # tuned: generations without a new point
FAR_BEHIND, FLAT = 0.05, 4  # tuned: see `_has_stalled`


class RankedEvolution(Searcher):
    """Only the most promising samples of a generation are run (as in Hansen's lq-CMA-ES)."""

    doing, needs_polish, takes_spares = "rank", False, True

    def __init__(self, task: Task, start: np.ndarray, sigma: float) -> None:
        super().__init__(task)
        self._chart, size = Chart(task.frame, log_scaled=False), default_size(task.n_var)
        self.cma = CubeCMA(unfold(start), sigma, int(SAMPLED * size), task.grid)
        self._n_run, self._n_told = max(round(RUN * size), 1), 0
        self._experience = Experience()
        self._values: list[float] = []

    def spare(self, running: np.ndarray) -> np.ndarray | None:
        is_free = ~(self._promising[:, None] == running).all(axis=2).any(axis=1)
        return next(iter(self.task.unseen(self._promising[is_free])), None)

    def _take_spare(self, told: Points) -> None:
        self._note(told)

    def _start(self) -> Batch | Stop:
        self._sample(self._fit())
        return self._go_on()

    def _go_on(self) -> Batch | Stop:
        is_wide = self.cma.limit_width() > 1e-11 + 0.01 * self.task.grid  # tuned
        if not is_wide.any() or not len(U := self.task.unseen(self._promising)):
            return Stop.CONVERGED
        return Stop.GAVE_UP if self._has_stalled() else Batch(U[: self._n_run], self._take)

    def _take(self, told: Points) -> Batch | Stop:
        self._note(told, is_whole=True)
        return self._go_on()

    def _note(self, told: Points, is_whole: bool = False) -> None:
        self._values += told.feasible_value.tolist()
        self._n_told += len(told)
        if is_whole or self._n_told >= self._n_run:
            model, self._n_told = self._fit(), 0
            self.cma.update(model.best_first(self._samples))
            self._sample(model)

    def _fit(self) -> LocalModel:
        cma, task = self.cma, self.task
        root = (cma.sigma * np.sqrt(task.n_var) * cma.axes * cma.scales)[self._chart.ordered]
        root, centre = square_root(root), task.frame.snap(fold(cma.mean))
        return LocalModel(task, self._chart, centre, root, self._experience, is_coarse=True)

    def _sample(self, model: LocalModel) -> None:
        for _ in range(MOST_IDLE):
            self._samples = self.task.frame.snap(self.cma.sample(self.task.rng))
            order = model.best_first(self._samples)
            self._promising = self.task.unseen(self._samples[order])
            if len(self._promising):
                return
            self.cma.update(order)

    def _has_stalled(self) -> bool:
        """Whether the latest values differ by little, beside their distance from the best."""
        window = 3 * self.task.n_var + 10  # tuned
        latest = np.sort(self._values[-window:])
        if len(latest) < window or latest[window // 2] == np.inf:
            return False
        behind = latest[0] - self.task.best.feasible_value
        least = max(FAR_BEHIND * behind, FLAT * self.task.resolution(latest[0]))
        return latest[window // 2] - latest[0] <= least
