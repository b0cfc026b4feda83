"""The mean and the deviation of repeated evaluations, of which some may have failed."""

import numpy as np


def mean_of(repeats: np.ndarray) -> np.ndarray:
    """Return the mean of the repeats that did not fail, along the first axis; NaN if all did."""
    count = (~np.isnan(repeats)).sum(axis=0)
    return np.where(count > 0, np.nansum(repeats / np.maximum(count, 1), axis=0), np.nan)


def deviation_of(repeats: np.ndarray) -> np.ndarray:
    """Return the standard deviation of the repeats that did not fail, safe from overflow."""
    count = (~np.isnan(repeats)).sum(axis=0)
    length = np.hypot.reduce(np.nan_to_num(repeats - mean_of(repeats)), axis=0)
    return np.where(count > 1, length / np.sqrt(np.maximum(count - 1, 1)), np.nan)
