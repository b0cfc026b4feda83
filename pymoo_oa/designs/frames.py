"""The DataFrames in which effects are shown, and the look-up of a factor by name or number."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from pymoo_oa.core import checks
from pymoo_oa.designs.analysis.main_effects import MainEffects

LEVEL_NAMES = {2: ["low", "high"], 3: ["low", "middle", "high"]}


def level_names(count: int) -> list[str]:
    return LEVEL_NAMES.get(count, [f"level {level}" for level in range(count)])


def effects_table(effects: MainEffects, names: Sequence[str]) -> pd.DataFrame:
    means = pd.DataFrame(effects.means, index=names, columns=level_names(effects.means.shape[1]))
    span = (means.max(axis=1) - means.min(axis=1)).where(means.count(axis=1) > 1)
    span = np.fmax(span, abs(effects.effect))
    columns = {"effect": effects.effect, "error": effects.error, "range": span}
    return pd.concat([pd.DataFrame(columns, index=names), means], axis=1)


def checked_names(label: str, names: Any, count: int) -> list[str]:
    """Check a list of names, and return them as strings, with repeated ones numbered."""
    if isinstance(names, str) or not np.iterable(names) or len(names := list(names)) != count:
        raise ValueError(f"{label} must be a list of {count} names, not {names!r}")
    texts = pd.Index(map(str, names))
    repeated = texts.duplicated(keep=False)
    return [f"{text} [{k}]" if repeated[k] else text for k, text in enumerate(texts)]


def position(key: int | str, names: Sequence[str]) -> int:
    if isinstance(key, str):
        if key not in names:
            raise ValueError(f"{key!r} is unknown; {checks.suggestion(key, names[:1000])}")
        return names.index(key)
    if isinstance(key, bool) or not isinstance(key, Integral) or not 0 <= int(key) < len(names):
        raise ValueError(f"expected a name or a number from 0 to {len(names) - 1}, not {key!r}")
    return int(key)


def pair_of(first: int | str, second: int | str, names: Sequence[str]) -> tuple[int, int]:
    i, j = position(first, names), position(second, names)
    if i == j:
        raise ValueError(f"a pair needs two different variables, but both are {names[i]}")
    return i, j


def cell_table(cells: np.ndarray, names: Sequence[str], levels: Sequence[Any]) -> pd.DataFrame:
    """Label a pair's means: the first factor's levels are the rows, the second's the columns."""
    rows, columns = (pd.Index(each, name=name) for each, name in zip(levels, names, strict=True))
    return pd.DataFrame(cells, index=rows, columns=columns)
