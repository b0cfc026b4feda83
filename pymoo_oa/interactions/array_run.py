"""An orthogonal array run on a problem, for its main effects."""

from typing import NamedTuple

import numpy as np

from pymoo_oa.designs.arrays import orthogonal_array
from pymoo_oa.interactions.evaluator import BudgetedEvaluator
from pymoo_oa.numerics.repeats import mean_of

PILOT = 8  # trials that show whether the levels lie where the problem works
MOST_AT_STRENGTH_3 = 40  # factors; more would take thousands of trials
NOISY_TRIALS = 600  # to aim for under noise, by repeating the array


class ArrayRun(NamedTuple):
    levels: np.ndarray  # (variables, 3): the low, middle and high values
    array: np.ndarray  # (trials, free variables), with two levels or three
    values: np.ndarray  # (trials, outputs)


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
    space, centre = evaluator.space, np.mean(evaluator.good_points, axis=0)
    for reach in (1, 0.9, 0.7, 0.5, 0.25, 0.1):
        ends = [centre + reach * (bound - centre) for bound in (space.lower, space.upper)]
        low, high = (space.lower, space.upper) if reach == 1 else ends
        levels = space.snap(np.stack([low, low + (high - low) / 2, high])).T
        X = np.tile(space.lower, (len(array), 1))
        X[:, evaluator.free] = levels[evaluator.free, thirds]
        pilot = evaluator.evaluate(X[:PILOT])
        budget -= len(pilot)
        if np.isnan(pilot).any(axis=1).mean() <= 1 / PILOT or budget < len(X):
            break
    values = np.vstack([pilot, evaluator.evaluate(X[PILOT:])])
    if noisy and (repeats := min(budget, NOISY_TRIALS) // len(X) - 1) > 0:
        values = mean_of(np.concatenate([values[None], evaluator.repeat(X, repeats)]))
    return ArrayRun(levels, array, values)


def _best_array(n_factors: int, budget: int) -> np.ndarray | None:
    """Three levels show curvature, and strength 3 keeps the interactions of pairs out of the means.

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
