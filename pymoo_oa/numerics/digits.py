"""How finely values were printed."""

import numpy as np

MOST_DIGITS = 10  # derived: with more, a multiple can't be told from the rounding of a double
LEAST_VALUES = 4  # tuned: fewer different values may all be round by design


def last_digits(Y: np.ndarray) -> np.ndarray:
    """Return each column's largest power of ten of which all its values are multiples, or 0."""
    with np.errstate(all="ignore"):
        units = 10 ** (np.floor(np.log10(np.abs(Y).max(axis=0))) - np.arange(MOST_DIGITS)[:, None])
        counts = Y[:, None] / units
        divides = (np.abs(counts - np.rint(counts)) < 1e-4).all(axis=0)
    varies = np.count_nonzero(np.diff(np.sort(Y, axis=0), axis=0), axis=0) >= LEAST_VALUES - 1
    return np.where(divides & varies, units, 0).max(axis=0)
