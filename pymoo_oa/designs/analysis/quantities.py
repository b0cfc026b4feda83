"""Deciding which factors are quantities, whose effect is a curve through their levels."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from pymoo_oa.designs.levels import as_numbers

# The share of a pair's combinations of levels that an array may lack through lost runs. A
# Box–Behnken design lacks 0.28 or more, and a central composite one 0.44 or more.
MOST_GAPS_IN_AN_ARRAY = 0.2


class NumericFactor(NamedTuple):
    """A factor whose levels are numbers. In the model each is coded as (level − centre) / unit."""

    centre: float
    unit: float
    coded: np.ndarray  # for each level


def quantities_in(
    levels: Sequence[list[Any]], runs: np.ndarray, quadratic: bool | None
) -> dict[int, NumericFactor]:
    """Return the factors that get a quadratic model, given each run's row of level numbers.

    Unless `quadratic` decides it, they are those of a design that was made for such a model. In
    an orthogonal array or a full factorial, each level keeps a mean of its own.
    """
    values = {k: as_numbers(each) for k, each in enumerate(levels) if len(set(runs[:, k])) > 2}
    values = {k: each for k, each in values.items() if np.isfinite(each).all()}
    if quadratic and not values:
        raise ValueError("a quadratic model needs a factor with three or more numbers as levels")
    if quadratic is None:
        values = {k: each for k, each in values.items() if _is_measured(each, runs[:, k])}
    found = {k: _quantity(each, runs[:, k]) for k, each in values.items()}
    if quadratic is None and len(found) > 1:
        is_composite = len(levels) == 2 and _is_face_centred(list(values.values()), runs)
        is_array = _is_array(np.unique(runs[:, : len(levels)], axis=0)[:, list(found)])
        quadratic = (is_composite or not is_array) and _determines_curves(found, runs)
    return found if quadratic else {}


def _are_labels(values: np.ndarray) -> bool:
    """Tell whether levels may only be numbered, as 1, 2, 3, … or 0, 1, 2, … are."""
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _is_measured(values: np.ndarray, column: np.ndarray) -> bool:
    """Rule out numbered labels, and a factor of two levels of which one was once mistyped."""
    counts, centre = np.bincount(column), np.median(column)
    if len(values) > 3 and _are_labels(values) and counts.max() <= 2 * counts.min():
        return False
    return min((column < centre).sum(), (column > centre).sum()) > 1


def _quantity(values: np.ndarray, column: np.ndarray) -> NumericFactor:
    """Code a factor as textbooks do, with the corners of a composite design's cube at ±1."""
    centre = float(np.median(values[column]))
    distances = abs(values[column] - centre)
    unit = float(np.sort(distances[distances > 0])[(np.count_nonzero(distances) - 1) // 2])
    return NumericFactor(centre, unit, (values - centre) / unit)


def _is_array(settings: np.ndarray) -> bool:
    """Tell whether each pair of factors has all its combinations about equally often."""
    for first, second in combinations(settings.T, 2):
        counts = np.unique(np.c_[first, second], axis=0, return_counts=True)[1]
        complete = len(set(first)) * len(set(second)) * counts.max()
        if len(settings) < (1 - MOST_GAPS_IN_AN_ARRAY) * complete:
            return False
    return True


def _is_face_centred(values: list[np.ndarray], runs: np.ndarray) -> bool:
    """Tell a face-centred design of two factors from a 3 × 3 factorial, which has its settings."""
    if list(map(len, values)) != [3, 3]:
        return False
    counts = np.bincount(3 * runs[:, 0] + runs[:, 1], minlength=9)
    outer = np.delete(counts, 4).max()
    return counts[4] > outer == np.median(counts) or (
        outer == 1 and not all(map(_are_labels, values))
    )


def _determines_curves(quantities: dict[int, NumericFactor], runs: np.ndarray) -> bool:
    """Tell whether each factor's own curvature can be fitted; centre points alone can't do it."""
    coded = np.column_stack([each.coded[runs[:, k]] for k, each in quantities.items()])
    columns = np.c_[np.ones(len(runs)), coded, coded**2]
    return np.linalg.matrix_rank(columns) == columns.shape[1]
