"""How MC and IC choose the levels of two children from the scores of the trials.

`scores` has a row for each mating, and lower is better. Every tie goes to the lower index.
The result has the shape (2 children, matings, factors).
"""

import numpy as np

from pymoo_oa.designs.arrays.level_means import Effects


def by_main_effects(effects: Effects, scores: np.ndarray) -> np.ndarray:
    main = effects.main_effects(scores)
    return _with_second_child(main.argmin(axis=2), main)  # eq. 5


def by_interactions(effects: Effects, scores: np.ndarray, strict: bool) -> np.ndarray:
    main = effects.main_effects(scores)
    levels = main.argmin(axis=2)
    tables = effects.interaction_tables(scores)
    best_cells = tables.reshape(*tables.shape[:2], effects.n_levels**2).argmin(axis=2).tolist()
    for mating, strengths in enumerate(effects.strengths(tables).tolist()):
        for pair in _taken_pairs(effects.pairs, strengths, strict):
            i, j = effects.pairs[pair]
            cell = best_cells[mating][pair]  # eq. 11
            levels[mating, i], levels[mating, j] = divmod(cell, effects.n_levels)
    return _with_second_child(levels, main)


def _taken_pairs(pairs: list[tuple[int, int]], strengths: list[int], strict: bool) -> list[int]:
    """Choose pairs of interacting factors, the strongest first, so that no two share a factor.

    If `strict`, a pair that was passed over still rules out the weaker ones that it overlaps.
    """
    taken: list[int] = []
    claimed: set[int] = set()
    for pair in sorted(range(len(pairs)), key=strengths.__getitem__, reverse=True):
        if strengths[pair] == 0:
            break
        free = claimed.isdisjoint(pairs[pair])
        if free:
            taken.append(pair)
        if free or strict:
            claimed.update(pairs[pair])
    return taken


def _with_second_child(first: np.ndarray, main: np.ndarray) -> np.ndarray:
    """Add a second child, with the next best level in the factor that matters least (eq. 7)."""
    levels = np.array([first, first])
    for mating, factors in enumerate(main.tolist()):  # few matings cross: lists beat arrays
        spans = [max(effects) - min(effects) for effects in factors]
        weakest = spans.index(min(spans))
        others = factors[weakest]
        others[first[mating, weakest]] = np.inf
        levels[1, mating, weakest] = others.index(min(others))
    return levels
