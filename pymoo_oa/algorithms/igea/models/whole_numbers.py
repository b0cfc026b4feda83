"""The models' best point with whole numbers and options, among those not yet run."""

from collections.abc import Callable

import numpy as np

from pymoo_oa.algorithms.igea.searchers.base import Task

from .local import LocalModel

N_ROUNDINGS, N_ROUNDS, N_RETUNED = 150, 3, 2  # tuned

N_OTHERS = 8  # tuned: tries to draw another option
FAR, RETUNING = 1.5, 0.7  # tuned: in radii, how far a rounding and then its reals may move
TRUST_IN_REALS = 3  # tuned: the weight of the Lagrangian beside the merit

Judge = Callable[[np.ndarray], np.ndarray]


def whole_candidates(
    model: LocalModel, merit: Judge, margins: np.ndarray, task: Task, keeps_options: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Solve as if all were real, round in many ways, and solve for the reals under the best few."""
    chart, frame, centre, rng = model.chart, task.frame, model.centre, task.rng
    starts, multipliers = [centre], np.zeros(len(margins))
    if len(chart.choices) and not keeps_options:
        others = np.tile(centre, (N_OTHERS, 1))
        rows, places = np.arange(N_OTHERS), rng.choice(chart.choices, N_OTHERS)
        others[rows, places] = task.anywhere(N_OTHERS)[rows, places]
        others = frame.snap(others)
        starts += list(others[(others != centre).any(axis=1)][:1])
    found = []
    for start in reversed(starts):
        relaxed = start
        if chart.n_ordered:
            relaxed, multipliers = model.minimum(start, np.ones(chart.n_ordered, bool), margins)
        found += _rounded(model, relaxed, multipliers, merit, margins, rng)
    if chart.is_real.any():
        u, multipliers = model.minimum(centre, chart.is_real, margins)
        found.append(u[None])
    return np.vstack(found), multipliers


def _rounded(
    model: LocalModel,
    relaxed: np.ndarray,
    multipliers: np.ndarray,
    merit: Judge,
    margins: np.ndarray,
    rng: np.random.Generator,
) -> list[np.ndarray]:
    chart, frame = model.chart, model.chart.frame
    grid, shape = frame.grid * ~frame.is_choice, (N_ROUNDINGS, len(relaxed))
    has_reals = chart.is_real.any()
    U = frame.snap(relaxed + grid * (rng.random(shape) - 0.5) * rng.uniform(0, 2, (N_ROUNDINGS, 1)))
    for rounds_left in reversed(range(N_ROUNDS)):
        U = np.unique(U, axis=0)
        Y = model.predict(U)
        scores = merit(Y)
        if has_reals:  # they can make up for a violation, at about the price of its multiplier
            scores += TRUST_IN_REALS * (Y[:, 0] + Y[:, 1:] @ multipliers)
        is_far = np.linalg.norm(model.z(U), axis=1) > FAR + np.linalg.norm(model.z(relaxed))
        U = U[np.lexsort((scores, is_far))[: max(N_ROUNDINGS // 3, N_ROUNDINGS - is_far.sum())]]
        if rounds_left:  # mutate the best few
            moves = rng.choice([-1, 1], shape) * (
                rng.random(shape) < 2 / max(int((grid > 0).sum()), 3)
            )
            U = np.vstack(
                [U, frame.snap(U[rng.integers(min(3, len(U)), size=N_ROUNDINGS)] + grid * moves)]
            )
    U = U[: N_ROUNDINGS // 3]
    if not has_reals:
        return [U]
    others = U[(np.abs(U - model.centre) > frame.grid / 2)[:, frame.grid > 0].any(axis=1)]
    return [model.minimum(u, chart.is_real, margins, RETUNING)[0][None] for u in others[:N_RETUNED]]
