"""Points that are run for what the models learn from them."""

import numpy as np
from scipy.spatial.distance import cdist

from pymoo_oa.algorithms.igea.frame import Frame
from pymoo_oa.algorithms.igea.searchers.base import Task

from .chart import Chart
from .evidence import Evidence
from .hidden import HiddenLimits
from .local import LocalModel

ARM = 0.25  # tuned: of the star, as a share of the range
NEAR, UNCOVERED = 2, 0.01  # tuned: in radii, and the least coverage that is divided by
N_PROBES, PROBE_LENGTH = 16, 0.25  # tuned: in radii
N_STARTS = 300  # tuned: random places that a fresh start is chosen from
LEAST_REACH = 0.2  # tuned: they are drawn towards the best point, but to no less than this share
WHOLE_BOX = 2  # derived: the radius at which `LocalModel` thins its points to a tenth of the range


def star(
    frame: Frame, u: np.ndarray, stretch: np.ndarray | float = 1.0, n_arms: int = 2
) -> np.ndarray:
    """Return places that differ from `u` in one variable: `n_arms` for each, or one an option.

    Two arms are enough to fit a quadratic without interactions.
    """
    rows, arms = [], np.maximum(ARM * stretch, frame.grid)
    for place, grid in enumerate(frame.grid):
        ends = u[place] + arms[place] * np.array([1, -1, 2, -2])
        ends = ends[np.abs(ends - 0.5) < 0.5 + 1e-9][:n_arms]
        if frame.is_choice[place]:
            ends = np.arange(0, 1 + grid / 2, grid)
        rows += [np.where(np.arange(len(u)) == place, end, u) for end in ends]
    return frame.snap(np.array(rows))


class Coverage:
    """Measures in which directions the points near a model's centre are too few to give a slope."""

    def __init__(self, model: LocalModel, running: np.ndarray, scale: float = 1.0) -> None:
        self._model, self._scale = model, scale
        Z = np.vstack([model.Z, model.z(running)]) / scale
        Z = Z / np.maximum((Z * Z).sum(axis=1, keepdims=True) / NEAR**2, 1) @ model.directions
        self.amounts, directions = np.linalg.eigh(Z.T @ Z)
        self._directions = model.directions @ directions

    def probes(self, task: Task, around: np.ndarray) -> np.ndarray:
        """Return places not yet run, to either side of `around` in the directions least covered."""
        model, rng = self._model, task.rng
        steps = rng.standard_normal((N_PROBES // 2, len(self.amounts))) / (self.amounts + UNCOVERED)
        steps = steps @ self._directions.T
        steps *= PROBE_LENGTH * self._scale / (np.linalg.norm(steps, axis=1)[:, None] + 1e-300)
        U = model.u(model.z(around) + np.vstack([steps, -steps]))
        dither = (rng.random(U.shape) - 0.5) * task.grid * ~task.frame.is_choice * self._scale
        U = task.frame.snap(U + dither) if model.is_coarse else np.where(task.grid > 0, around, U)
        U = task.unseen(U)
        offsets = (model.z(U) - model.z(around)) @ self._directions
        news = (offsets**2 / (self.amounts + UNCOVERED)).sum(axis=1)
        return U[news >= news.max(initial=0) / 2]


def box_model(task: Task, chart: Chart) -> LocalModel:
    """Fit a coarse model of the whole box."""
    root = WHOLE_BOX * np.eye(chart.n_ordered)
    return LocalModel(task, chart, task.best.u, root, is_coarse=True)


def unbarred_start(task: Task, chart: Chart, seen: Evidence) -> np.ndarray:
    """Return a random place. If all runs broke some flag, it is one that may break none."""
    if not seen.flags:
        return task.frame.snap(task.anywhere(1))[0]
    starts = task.frame.snap(task.anywhere(N_STARTS))
    hidden = HiddenLimits.of(seen, chart.place(seen.U) - 0.5, np.eye(chart.size) / 2, {})
    risks = hidden.scores(2 * chart.place(starts) - 1).max(axis=1) if hidden else np.zeros(1)
    return starts[risks.argmin()]


def fresh_start(task: Task, chart: Chart) -> np.ndarray:
    """Return the most promising of some random places that lie far from all that were run."""
    u, rng = task.best.u, task.rng
    starts = task.anywhere(N_STARTS)
    reach = np.where(task.frame.is_choice, 1, rng.uniform(LEAST_REACH, 1))
    starts = task.frame.snap(u + (starts - u) * reach)
    gaps = cdist(chart.place(starts), chart.place(Evidence.of(task).U)).min(axis=1)
    starts = starts[gaps >= np.median(gaps)]
    return starts[box_model(task, chart).best_first(starts)[0]]
