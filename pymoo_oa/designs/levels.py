"""A factor's levels: their natural order, and how they are shown."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pymoo_oa.formats.cells import folded, readings

MOST_LEVELS = 32

# Each from low to high; a slash joins words for the same level.
_SCALES = [
    {word: place for place, words in enumerate(scale.split()) for word in words.split("/")}
    for scale in (
        "lowest/verylow low/lo/l/lower/-/−/–/min/minimum "
        "middle/medium/mid/med/m/centre/center/c/normal/nominal/0 "
        "high/hi/h/higher/upper/+/max/maximum highest/veryhigh",
        "xs small/s/little medium/m large/l/big xl xxl",
        "slow medium/normal fast/quick",
        "short medium/normal long/tall",
        "cold cool ambient/room/medium warm hot",
        "thin/narrow/shallow medium/normal thick/wide/deep",
        "soft/weak/light/loose/mild medium/normal/moderate hard/strong/heavy/tight/severe",
        "off/no/n/false/without/absent/none/before/less/few/early "
        "on/yes/y/true/with/present/after/more/many/late",
        "niedrig/tief/klein/langsam/kurz/aus/nein mittel hoch/gross/schnell/lang/an/ein/ja",
        "bas/faible/bajo/lent/lento/non moyen/medio haut/fort/alto/rapide/rápido/oui",
    )
]
_NUMBER = re.compile(r"((?:(?<![\w.,])[-+−])?(?:\d+(?:[.,]\d+)*|(?<!\w)[.,]\d+)(?:e[-+]?\d+)?)")
_PREFIXES = {"n": 1e-9, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "c": 1e-2, "k": 1e3, "M": 1e6}
_UNITS = [
    {"ms": 1e-3, "s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600, "d": 86400},
    *(
        {unit: 1.0} | {prefix + unit: size for prefix, size in _PREFIXES.items()}
        for unit in ("m", "g", "s", "l", "L", "N", "Pa", "bar", "V", "A", "W", "Hz", "J")
    ),
]


def level_text(level: Any) -> str:
    return f"{level:.12g}" if isinstance(level, float) else str(level)


def setting_text(levels: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {level_text(level)}" for name, level in levels.items())


def ordered(column: pd.Series) -> list[Any]:
    """Return a column's different values, from low to high where they have such an order."""
    levels = column.drop_duplicates()
    if isinstance(column.dtype, pd.CategoricalDtype):
        return levels.sort_values().tolist()
    values, numbers = levels.tolist(), pd.to_numeric(levels, errors="coerce")
    if numbers.notna().all():
        keys: list[Any] = numbers.tolist()
    else:
        texts = [str(value).strip() for value in values]
        keys = _on_a_scale(texts) or _as_quantities(texts) or [_natural(text) for text in texts]
    return [values[k] for k in sorted(range(len(values)), key=keys.__getitem__)]


def unit_of(levels: Iterable[Any]) -> str:
    """Return the text that follows the number in every level, such as " °C", or else ""."""
    parts = [_NUMBER.split(str(level), maxsplit=1) for level in levels]
    units = {each[2] if len(each) == 3 and not each[0] else "" for each in parts}
    return units.pop() if len(units) == 1 else ""


def as_numbers(levels: Sequence[Any]) -> np.ndarray:
    """Return the levels as numbers, without the unit that they share. A word gives NaN."""
    if unit := unit_of(levels):
        levels = [str(level).removesuffix(unit) for level in levels]
    return pd.to_numeric(pd.Series(levels), errors="coerce").to_numpy(float)


def _on_a_scale(texts: list[str]) -> list[int]:
    words = [folded(text).replace(" ", "") for text in texts]
    scale = next((scale for scale in _SCALES if scale.keys() >= set(words)), None)
    return [scale[word] for word in words] if scale else []


def _as_quantities(texts: list[str]) -> list[float]:
    """Convert levels such as 900 g and 1.2 kg to one unit, or return [] if they are not such."""
    parts = [_NUMBER.split(text) for text in texts]
    if any(len(each) != 3 or each[0] for each in parts):
        return []
    units = [each[2].strip() for each in parts]
    sizes = next((sizes for sizes in _UNITS if sizes.keys() >= set(units)), None)
    if sizes is None:
        return []
    return [_value(each[1]) * sizes[unit] for each, unit in zip(parts, units, strict=True)]


def _natural(text: str) -> list[Any]:
    """Return a key that sorts words by the alphabet and numbers by size: 80 C before 120 C."""
    parts = _NUMBER.split(text.casefold())
    return [_value(part) if k % 2 else part.strip() for k, part in enumerate(parts)]


def _value(number: str) -> float:
    return next(iter(readings(number).values()), 0.0)
