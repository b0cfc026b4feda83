"""The points with whole numbers and options that the models expect most of."""

from collections.abc import Callable

import numpy as np

from pymoo_oa.algorithms.igea.searchers.base import Task
from pymoo_oa.algorithms.igea.searchers.neighbours import whole_moves

from .local import LocalModel
from .stepping import Moves

N_ROUNDINGS, N_KEPT = 150, 50  # tuned: random roundings of a minimum, and the best that are kept
FARTHEST = 1.5  # tuned: in radii beyond that minimum; roundings further out rank last
N_GENERATIONS, N_PARENTS = 2, 3  # tuned: so many times, the best few roundings are mutated
STEPS_IN_MUTATION = 2  # tuned: the whole numbers that a mutation changes, on average
N_RETUNED, RETUNING = 2, 0.7  # tuned: roundings whose reals are solved for, within so many radii

Judge = Callable[[np.ndarray], np.ndarray]


def whole_candidates(
    model: LocalModel, merit: Judge, margins: np.ndarray, task: Task, keeps_options: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return promising places with whole values, and the multipliers of the constraints.

    It finds the models' minimum as if whole numbers were real, and rounds that. Unless it
    `keeps_options`, it does the same with one choice changed at random.
    """
    chart, centre = model.chart, model.centre
    starts, multipliers = [centre], np.zeros(len(margins))
    if len(chart.choices) and not keeps_options:
        place, option = task.rng.choice(whole_moves(task.frame, centre, chart.choices))
        starts.insert(0, np.where(np.arange(len(centre)) == place, option, centre))
    found, is_free = [], ~(task.frame.is_option if keeps_options else task.frame.is_choice)
    for relaxed in starts:
        if chart.n_ordered:
            relaxed, multipliers = Moves(model, relaxed, is_free[chart.ordered], margins).lowest()
        found.append(_rounded(model, relaxed, task.grid * is_free, merit, margins, task.rng))
    if chart.is_real.any():
        u, multipliers = Moves(model, centre, chart.is_real, margins).lowest()
        found.append(u[None])
    return np.vstack(found), multipliers


def _rounded(
    model: LocalModel,
    u: np.ndarray,
    grid: np.ndarray,
    merit: Judge,
    margins: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Round a place to `grid` in many ways, and return the best few, with their reals retuned."""
    frame, is_real, shape = model.chart.frame, model.chart.is_real, (N_ROUNDINGS, len(u))
    reach = FARTHEST + np.linalg.norm(model.z(u))

    def best_of(U: np.ndarray) -> np.ndarray:
        U = np.unique(frame.snap(U), axis=0)
        is_far = np.linalg.norm(model.z(U), axis=1) > reach
        order = np.lexsort((merit(model.predict(U)), is_far))
        return U[order[: max(N_KEPT, N_ROUNDINGS - is_far.sum())]]

    U = best_of(u + grid * (rng.random(shape) - 0.5) * rng.uniform(0, 2, (N_ROUNDINGS, 1)))
    # Where the reals can make up for a violation, the merit is too poor a guide to be followed far.
    for _ in range(0 if is_real.any() and len(margins) else N_GENERATIONS):
        rate = STEPS_IN_MUTATION / max(int(np.count_nonzero(grid)), STEPS_IN_MUTATION + 1)
        steps = grid * rng.choice([-1, 1], shape) * (rng.random(shape) < rate)
        parents = U[rng.integers(min(N_PARENTS, len(U)), size=N_ROUNDINGS)]
        U = best_of(np.vstack([U, parents + steps]))
    if not is_real.any():
        return U[:N_KEPT]
    is_new = (np.abs(U - model.centre) > frame.grid / 2)[:, frame.grid > 0].any(axis=1)
    retuned = [
        Moves(model, each, is_real, margins, RETUNING).lowest()[0] for each in U[is_new][:N_RETUNED]
    ]
    return np.reshape(retuned, (-1, len(u)))
