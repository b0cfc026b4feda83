"""Groups of variables, as lists and as a label for each variable."""

from collections.abc import Iterable, Sequence

import numpy as np


def merged(labels: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Return the variables' group labels after joining the groups of each pair.

    A group's label is its first variable.
    """
    while True:
        ends = labels[pairs]
        if (ends[:, 0] == ends[:, 1]).all():
            return labels
        target = np.arange(len(labels))
        np.minimum.at(target, ends.max(axis=1), ends.min(axis=1))
        while (target != target[target]).any():
            target = target[target]
        labels = target[labels]


def labels_of(groups: Iterable[Sequence[int] | np.ndarray], n_var: int) -> np.ndarray:
    """Return a group label for each variable. One that is in no group gets its own."""
    labels = np.arange(n_var)
    for group in groups:
        labels[np.asarray(group)] = min(group)
    return labels


def groups_of(labels: np.ndarray) -> list[list[int]]:
    """Return a list of the variables that share each label."""
    groups: dict[int, list[int]] = {}
    for variable, label in enumerate(labels.tolist()):
        groups.setdefault(label, []).append(variable)
    return list(groups.values())


def pairs_in(matrix: np.ndarray) -> np.ndarray:
    """Return the pairs i < j at which a symmetric matrix is true, a row for each."""
    return np.argwhere(np.triu(matrix, 1))
