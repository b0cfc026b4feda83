"""Designs for a quadratic model: central composite, face-centred and Box–Behnken."""

from collections.abc import Mapping, Sequence
from itertools import combinations, product
from math import log10
from typing import Any

import numpy as np
import pandas as pd

from pymoo_oa.designs.arrays.orthogonal import orthogonal_array
from pymoo_oa.designs.levels import as_numbers, unit_of
from pymoo_oa.formats.writing import whole_if_it_is

CENTRAL_COMPOSITE, FACE_CENTRED, BOX_BEHNKEN = "central-composite", "face-centred", "box-behnken"
N_FACTORS = {CENTRAL_COMPOSITE: (2, 10), FACE_CENTRED: (2, 10), BOX_BEHNKEN: (3, 7)}


class SurfacePlan:
    """The `settings` of such a design, but for its centre points, and the block of each."""

    def __init__(self, kind: str, factors: Mapping[str, Sequence[Any]], n_blocks: int = 1) -> None:
        fewest, most = N_FACTORS[kind]
        if not fewest <= len(factors) <= most:
            raise ValueError(
                f"a {kind} design takes {fewest} to {most} factors, not {len(factors)}"
            )
        self._kind, n_factors = kind, len(factors)
        if kind == BOX_BEHNKEN:
            self._coded, blocks = _box_behnken(n_factors)
        else:
            self._coded, blocks = _composite(n_factors, is_rotatable=kind == CENTRAL_COMPOSITE)
        if n_blocks not in (1, blocks.max() + 1):
            own = f"{blocks.max() + 1} blocks, or " * bool(blocks.any())
            raise ValueError(f"this design splits into {own}a block for each of its --replicates")
        self.blocks = blocks * (n_blocks > 1)
        self.settings = at_coded_values(factors, self._coded)

    def description(self) -> list[str]:
        title = "Box–Behnken" if self._kind == BOX_BEHNKEN else self._kind.capitalize()
        lines = [
            f"{title}: {len(self.settings)} settings around the centre, for a quadratic model."
        ]
        if (reach := self._coded.max()) > 1:
            lines.append(
                f"The axial runs lie beyond your levels, {reach:.3g} times as far from the centre. "
                f"If they can't be run, use --type {FACE_CENTRED}."
            )
        return lines


def at_coded_values(factors: Mapping[str, Sequence[Any]], coded: np.ndarray) -> pd.DataFrame:
    """Turn rows of coded values into settings: −1 is a factor's lowest level, and 1 its highest."""
    columns = {}
    for (name, levels), column in zip(factors.items(), coded.T, strict=True):
        numbers, suffix = as_numbers(levels), unit_of(levels)
        centre, unit = numbers.mean(), np.ptp(numbers) / 2
        if not (1 < len(levels) < 4 and abs(np.median(numbers) - centre) < 1e-9 * unit):
            raise ValueError(f"{name} needs a low and a high number, to have a centre between them")
        values = {x: round(centre + x * unit, 3 - int(np.floor(log10(unit)))) for x in column}
        values[0] = float(f"{centre:.12g}")
        cells = {x: f"{y:.12g}{suffix}" if suffix else y for x, y in values.items()}
        cells |= dict(zip(np.round((numbers - centre) / unit), levels, strict=True))
        columns[name] = pd.Series([whole_if_it_is(cells[x]) for x in column], dtype=object)
    return pd.DataFrame(columns)


def _composite(n_factors: int, is_rotatable: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return a cube of resolution V and its axial points (Box and Wilson 1951), as two blocks."""
    cube = 2.0 * orthogonal_array(2, n_factors, strength=4) - 1
    axial = np.kron(np.eye(n_factors), [[-1], [1]]) * (len(cube) ** 0.25 if is_rotatable else 1)
    return np.vstack([cube, axial]), np.repeat([0, 1], [len(cube), len(axial)])


def _box_behnken(n_factors: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a full factorial in each of some groups of factors (Box and Behnken 1960), and blocks.

    The groups are all pairs, or from six factors on the shifts of one triple. With four and five
    factors they fall into blocks, in each of which every factor moves equally often.
    """
    groups: list[tuple[int, ...]] = list(combinations(range(n_factors), 2))
    if n_factors > 5:
        groups = [tuple((k + step) % n_factors for step in (0, 1, 3)) for k in range(n_factors)]
    rows, blocks = [], []
    for group in groups:
        first, second = group[:2]
        for signs in product((-1, 1), repeat=len(group)):
            rows.append(np.bincount(group, signs, n_factors))
            blocks.append({4: (first ^ second) - 1, 5: second - first in (2, 3)}.get(n_factors, 0))
    return np.array(rows), np.array(blocks, dtype=int)
