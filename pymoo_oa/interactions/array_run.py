"""The measurement of each variable's main effect, by running an orthogonal array."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pymoo_oa.designs.arrays.orthogonal import orthogonal_array
from pymoo_oa.interactions.evaluator import BudgetedEvaluator
from pymoo_oa.numerics.repeats import mean_of

PILOT = 8  # trials that show whether the levels lie where the problem works
REACHES = (0.9, 0.7, 0.5, 0.25, 0.1)  # how far to go towards a bound at which the problem fails
MOST_AT_STRENGTH_3 = 40  # factors; more would take thousands of trials
NOISY_TRIALS = 600  # to aim for under noise, by repeating the array


class ArrayRun(NamedTuple):
    """The trials of an orthogonal array, and the outputs that they gave."""

    levels: np.ndarray  # (variables, 3): the low, middle and high values
    array: np.ndarray  # (trials, free variables), with two levels or three
    values: np.ndarray  # (trials, outputs)
    drawn_in: np.ndarray  # the variables whose levels stop short of a bound


def run_array(evaluator: BudgetedEvaluator, noisy: bool) -> ArrayRun | None:
    """Run the best affordable array, from bound to bound unless the problem fails there."""
    for budget in (evaluator.left // 4, evaluator.left):
        if (array := _best_array(len(evaluator.free), budget)) is not None:
            break
    else:
        return None
    # Shuffled and mirrored at random, so that no variable is always confounded with the same pair.
    array = evaluator.rng.permutation(evaluator.rng.permutation(array), axis=1)
    array = np.where(evaluator.rng.random(len(evaluator.free)) < 0.5, array, array.max() - array)
    thirds = array * (2 // array.max())
    # The trials that work must be well more than the model's terms.
    bearable = np.clip(1 - 2 * len(evaluator.free) * array.max() / len(array), 1 / PILOT, 0.5)
    space, last = evaluator.space, evaluator.n_eval + budget
    for attempt, ends in enumerate(_narrowing(evaluator, last - len(array))):
        levels = evaluator.subject.snap(np.stack([ends[0], ends.mean(axis=0), ends[1]])).T
        X = np.tile(space.lower, (len(array), 1))
        X[:, evaluator.free] = levels[evaluator.free, thirds]
        pilot = evaluator.evaluate(X[:PILOT])
        failing = np.isnan(pilot).any(axis=1).mean()
        if failing <= (bearable if attempt else 0) or last - evaluator.n_eval < len(X):
            break
    values = np.vstack([pilot, evaluator.evaluate(X[PILOT:])])
    if noisy and (repeats := min(budget, NOISY_TRIALS) // len(X) - 1) > 0:
        values = mean_of(np.concatenate([values[None], evaluator.repeat(X, repeats)]))
    return ArrayRun(levels, array, values, (ends != [space.lower, space.upper]).any(axis=0))


def _narrowing(evaluator: BudgetedEvaluator, last: int) -> Iterator[np.ndarray]:
    """Yield ever narrower low and high levels, for a problem that fails near its bounds.

    The variables that make it fail on their own are narrowed first. The search for those stops
    before the evaluator has counted `last` evaluations.
    """
    bounds = np.stack([evaluator.space.lower, evaluator.space.upper])
    yield bounds
    centre = evaluator.subject.snap(np.mean(evaluator.good_points, axis=0))
    if np.isnan(evaluator.evaluate(centre[None])).any():
        centre = evaluator.good_points[0]

    ends, trying = bounds.copy(), bounds != centre
    for reach in REACHES:
        if not 0 < trying.sum() <= last - evaluator.n_eval:
            break
        moves = np.arange(len(centre)) == np.nonzero(trying)[1][:, None]
        X = evaluator.space.snap(np.where(moves, ends[trying][:, None], centre))
        trying[trying.copy()] = np.isnan(evaluator.evaluate(X)).any(axis=1)
        ends = np.where(trying, centre + reach * (bounds - centre), ends)
    yield ends

    blamed = (ends != bounds).any(axis=0)
    for yielding in ([blamed] if blamed.any() and not blamed.all() else []) + [np.True_]:
        for reach in REACHES:
            yield np.where(yielding, centre + reach * (ends - centre), ends)


def _best_array(n_factors: int, budget: int) -> np.ndarray | None:
    """Return the most informative orthogonal array that fits the budget, or None.

    Three levels show curvature, and strength 3 keeps the interactions of pairs out of the means.
    Failing that, an array's mirror image keeps products of pairs out of the effects.
    """
    if 0 < n_factors <= MOST_AT_STRENGTH_3:
        array = orthogonal_array(3, n_factors, strength=3)
        if len(array) <= budget:
            return array
    for n_levels in (3, 2):
        if not 0 < (n_levels - 1) * n_factors < budget:
            continue
        try:
            array = orthogonal_array(n_levels, n_factors)
        except ValueError:  # too many factors
            continue
        both = np.vstack([array, n_levels - 1 - array])
        mirrored = array if (both[len(array)] == array).all(axis=1).any() else both
        for choice in (mirrored, array):
            if len(choice) <= budget:
                return choice
    return None
