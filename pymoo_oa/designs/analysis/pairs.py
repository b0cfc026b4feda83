"""The table of means of each pair of factors, and the other effects that are mixed into it."""

from itertools import combinations

import numpy as np
import pandas as pd

from pymoo_oa.designs.analysis.fit import Fit
from pymoo_oa.designs.arrays.level_means import Effects
from pymoo_oa.designs.terms import some_of, term_name


def cells_of(fit: Fit, i: int, j: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a pair's table of means, and the weights that its interaction gives to the settings.

    Where the pair can't be fitted beside the model's terms, the table holds plain means (eq. 9).
    """
    if fitted := fit.pair(i, j):
        return fitted
    runs = fit.runs
    cell = tuple(runs.settings[:, [i, j]].T)
    total, count = np.zeros((2, len(runs.coding.seen[i]), len(runs.coding.seen[j])))
    np.add.at(total, cell, runs.by_setting(runs.y) * runs.counts)
    np.add.at(count, cell, runs.counts)
    return total / np.where(count > 0, count, np.nan), fit.weighted([(i, j)]).T / count[cell]


def pairs_table(fit: Fit) -> pd.DataFrame:
    names, coding = fit.runs.names, fit.coding
    pairs = list(combinations(fit.runs.factors, 2))
    terms = [*coding.main_effects, *pairs]
    labels = [term_name(term, names, " × ") for term in terms]
    columns, owners = fit.weighted(terms), coding.owners(terms)
    n_levels = max(len(coding.seen[k]) for k in fit.runs.factors)
    counter, rows = Effects(np.array([[n_levels - 1]])), []
    for own, (i, j) in enumerate(pairs, len(names)):
        cells, weights = cells_of(fit, i, j)
        mixed_in = np.unique(owners[(abs(weights @ columns) > 1e-9).any(axis=0)])
        aliases = some_of([labels[k] for k in mixed_in if k not in (own, i, j)])
        changes = cells[:, None] - cells
        contrasts = changes[..., None] - changes[..., None, :]
        contrasts[abs(contrasts) < (fit.negligible + 2e-13) * fit.scale] = 0
        outermost = contrasts[-1, 0, -1, 0]
        strength = np.fmax.reduce(contrasts, axis=None) or abs(outermost)  # NaN if unknown
        square = np.full((n_levels, n_levels), np.nan)
        # Rounding must not turn lines that touch into lines that cross.
        square[: len(cells), : cells.shape[1]] = np.round((cells - fit.offset) / fit.scale, 11)
        rows.append((outermost / 2, strength, int(counter.strengths(square)), aliases))
    index = pd.MultiIndex.from_tuples(
        [(names[i], names[j]) for i, j in pairs], names=["first", "second"]
    )
    return pd.DataFrame(rows, index, ["effect", "strength", "crossings", "aliased_with"])
