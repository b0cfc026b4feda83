"""A population search guided by models, for functions too rugged to trust the models' minimum."""

import numpy as np

from pymoo_oa.algorithms.igea.searchers.base import Batch, Searcher, Stop, Task
from pymoo_oa.core.points import Points
from pymoo_oa.numerics.cma import default_size
from pymoo_oa.numerics.cube import CubeCMA, fold, unfold
from pymoo_oa.numerics.surrogate import Experience

from .chart import Chart
from .local import LocalModel, square_root

POPULATIONS_SAMPLED, POPULATIONS_RUN = 5, 0.25  # tuned: in each generation, of CMA-ES's usual size
MOST_IDLE_GENERATIONS = 20  # tuned: it stops after so many in which every sample is already known
FINEST_SIGMA = 1e-11  # tuned: a run with smaller deviations has converged
FINEST_STEP_SHARE = 0.01  # tuned: so has one whose deviations are below this share of a whole step
SPREAD_POINTS, SPREAD_POINTS_EACH = 10, 3  # tuned: the latest values, and more for each variable
FLAT_SPREAD = 4  # tuned: it stops if they lie within so many times the values' resolution
HOPELESS_SPREAD = 0.05  # tuned: or within this share of their distance behind the best point


class RankedEvolution(Searcher):
    """Runs CMA-ES, but evaluates only the samples that the models rank best.

    The models, fitted again, then rank the whole generation, much as in Hansen's lq-CMA-ES.
    """

    doing, needs_polish, takes_spares = "rank", False, True

    def __init__(self, task: Task, start: np.ndarray, sigma: float) -> None:
        super().__init__(task)
        self._chart, size = Chart(task.frame, log_scaled=False), default_size(task.n_var)
        self.cma = CubeCMA(unfold(start), sigma, int(POPULATIONS_SAMPLED * size), task.grid)
        self._n_run, self._n_told = max(round(POPULATIONS_RUN * size), 1), 0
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
        is_wide = self.cma.limit_width() > FINEST_SIGMA + FINEST_STEP_SHARE * self.task.grid
        if not is_wide.any() or not len(U := self.task.unseen(self._promising)):
            return Stop.CONVERGED
        return Stop.GAVE_UP if self._has_stalled() else Batch(U[: self._n_run], self._take)

    def _take(self, told: Points) -> Batch | Stop:
        self._note(told, ends_generation=True)
        return self._go_on()

    def _note(self, told: Points, ends_generation: bool = False) -> None:
        """Take some values, and start the next generation once enough have come."""
        self._values += told.feasible_value.tolist()
        self._n_told += len(told)
        if ends_generation or self._n_told >= self._n_run:
            model, self._n_told = self._fit(), 0
            self.cma.update(model.best_first(self._samples))
            self._sample(model)

    def _fit(self) -> LocalModel:
        """Return models of the region that the population covers."""
        cma, task = self.cma, self.task
        root = (cma.sigma * np.sqrt(task.n_var) * cma.axes * cma.scales)[self._chart.ordered]
        root, centre = square_root(root), task.frame.snap(fold(cma.mean))
        return LocalModel(task, self._chart, centre, root, self._experience, is_coarse=True)

    def _sample(self, model: LocalModel) -> None:
        """Draw a generation, and list its new points with the most promising first."""
        for _ in range(MOST_IDLE_GENERATIONS):
            self._samples = self.task.frame.snap(self.cma.sample(self.task.rng))
            order = model.best_first(self._samples)
            self._promising = self.task.unseen(self._samples[order])
            if len(self._promising):
                return
            self.cma.update(order)

    def _has_stalled(self) -> bool:
        """Tell whether the latest values differ too little to catch up with the best point."""
        window = SPREAD_POINTS + SPREAD_POINTS_EACH * self.task.n_var
        latest = np.sort(self._values[-window:])
        if len(latest) < window or latest[window // 2] == np.inf:
            return False
        behind = latest[0] - self.task.best.feasible_value
        least = max(HOPELESS_SPREAD * behind, FLAT_SPREAD * self.task.resolution(latest[0]))
        return latest[window // 2] - latest[0] <= least
