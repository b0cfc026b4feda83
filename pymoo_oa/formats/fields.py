"""Checking the single values of a TOML file, such as a model or a job.

A `place` is the dotted path of keys that leads to a value. Each check returns the value, or raises
a `FieldError` that names the place and the fix.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from typing import Any

import numpy as np

from pymoo_oa.core import checks

LARGEST = 1e30  # keeps every product and quotient of a model's numbers finite
DECIMAL_COMMA = "write decimals with a point, as in 0.5, and no thousands separator"
_MOST_CHOICES = 12


class FieldError(ValueError):
    """A mistake in a TOML file. The message is one line, with the place and the fix."""


@contextmanager
def reported_as(kind: type[ValueError], file: str = "") -> Iterator[None]:
    """Raise the mistakes found inside as the caller's own kind of error, after the file's name."""
    try:
        yield
    except (FieldError, kind) as error:
        raise kind(f"{file}: {error}" if file else str(error)) from None


def mistake(place: str, advice: str) -> FieldError:
    return FieldError(f"{place}: {advice}" if place else advice)


def shown(value: Any) -> str:
    """Return a value as a message quotes it: short, and on one line."""
    if isinstance(value, int) and abs(value) > LARGEST:
        return "a number this large"  # Python refuses to print the longest ones
    text = repr(value)
    return text if len(text) <= 60 else text[:59] + "…"


def inside(place: str, key: Any) -> str:
    name = key if isinstance(key, str) and re.fullmatch(r"[\w-]{1,60}", key) else shown(key)
    return f"{place}.{name}" if place else name


def spelling(name: str) -> str:
    """Return one form for names that look the same, such as é typed as one character or two."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def nearest(word: Any, choices: Iterable[str]) -> str:
    choices = list(choices)
    advice = checks.suggestion(str(word)[:100], choices)
    if advice.startswith("choose") and len(choices) > _MOST_CHOICES:
        return f"choose from {', '.join(choices[:_MOST_CHOICES])}, …"
    return advice


def table(place: str, value: Any) -> Mapping[Any, Any]:
    if isinstance(value, Mapping):
        return value
    if isinstance(value, list) and value and isinstance(value[0], Mapping):
        raise mistake(place, "is a list of tables; write one table, with [ ] and not [[ ]]")
    raise mistake(place, f"must be a table of key = value pairs, not {shown(value)}")


def record(
    place: str, value: Any, required: Mapping[str, str], optional: Iterable[str]
) -> Mapping[str, Any]:
    """Check that a table has only known keys. `required` maps each needed key to an example."""
    entries = table(place, value)
    known = [*required, *optional]
    for key, entry in entries.items():
        if key not in known:
            advice = nearest(key, known)
            if isinstance(entry, Mapping) and "bounds" in entry and "bounds" in known:
                advice = 'put a name that has a dot in quotes, as in "no. 1"'
            raise mistake(inside(place, key), f"unknown key; {advice}")
    for key, example in required.items():
        if entries.get(key) is None:
            raise mistake(place, f"{key} is missing; add it, as in {key} = {example}")
    return {key: entry for key, entry in entries.items() if entry is not None}


def text(place: str, value: Any) -> str:
    if not isinstance(value, str):
        raise mistake(place, f"must be text in quotes, not {shown(value)}")
    if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in value):
        raise mistake(place, r"has a tab, line break or control character; for a \ write \\")
    return value


def number(place: str, value: Any) -> float:
    if isinstance(value, str):
        has_comma = re.search(r"\d,\d", value)
        advice = f"drop the quotes and {DECIMAL_COMMA}" if has_comma else "write it without quotes"
        raise mistake(place, f"must be a number, not the text {shown(value)}; {advice}")
    if isinstance(value, bool) or not isinstance(value, Real):
        raise mistake(place, f"must be one number, such as 0.5, not {shown(value)}")
    size: Any = abs(value)
    if not size < math.inf:
        raise mistake(place, f"must be a finite number, such as 0.5, not {value}")
    if size > LARGEST:
        raise mistake(place, f"must lie within ±{LARGEST:g}; use a larger unit")
    return float(value)


def tolerance(place: str, value: Any, if_zero: str = "") -> float:
    """Check a tolerance, which must be positive. It may be 0 if `if_zero` gives no advice."""
    width = number(place, value)
    if width == 0 and not if_zero:
        return 0.0
    if width < 1 / LARGEST:
        advice = if_zero if width == 0 else "give the miss at which satisfaction ends"
        raise mistake(place, f"must be above 0, not {width:g}; {advice}")
    return width


def pair(place: str, value: Any) -> tuple[float, float]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    is_list = isinstance(value, list | tuple)
    if not is_list or len(value) != 2:
        advice = f"; {DECIMAL_COMMA}" if is_list and len(value) > 2 else ""
        raise mistake(place, f"must be two numbers, [low, high], not {shown(value)}{advice}")
    return number(place, value[0]), number(place, value[1])


def interval(place: str, value: Any) -> tuple[float, float]:
    low, high = pair(place, value)
    if low > high:
        raise mistake(place, f"the ends are reversed; write the lower first: [{high}, {low}]")
    return low, high
