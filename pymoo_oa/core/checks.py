"""Checks of arguments, with errors that name the argument and the fix."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from numbers import Real
from typing import Any


def whole_number(name: str, value: Any, minimum: int) -> int:
    """Return `value` as an int. A float such as 1e5 is accepted if it is whole."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a whole number of at least {minimum}, not {value!r}")
    number = float(value)
    if not number.is_integer() or number < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}, not {value}")
    return int(number)


def number_between(name: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number from {low} to {high}, not {value!r}")
    if not low <= float(value) <= high:
        raise ValueError(f"{name} must be a number from {low} to {high}, not {value}")
    return float(value)


def probability(name: str, value: Any) -> float:
    return number_between(name, value, 0, 1)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return the end of an error message: the nearest of `choices`, or else all of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word.lower(), by_lower_case, n=3, cutoff=0.5)
    if nearest:
        return f"did you mean {' or '.join(by_lower_case[match] for match in nearest)}?"
    return f"choose from {', '.join(by_lower_case.values())}"


def known_keywords(owner: str, given: Mapping[str, Any], known: Iterable[str]) -> None:
    """Refuse a misspelt keyword, which pymoo would ignore."""
    known = list(known)
    for keyword in given:
        if keyword not in known:
            raise TypeError(
                f"{owner} got an unexpected keyword argument {keyword!r}; "
                + suggestion(keyword, known)
            )


def operator_keywords(operator: Any, given: Mapping[str, Any], *own: str) -> None:
    known_keywords(type(operator).__name__, given, [*own, "name", "vtype", "repair"])


def instance(name: str, value: Any, kind: type) -> None:
    if not isinstance(value, kind):
        is_class = isinstance(value, type) and issubclass(value, kind)
        fix = f"write {value.__name__}()" if is_class else f"got {value!r}"
        raise TypeError(f"{name} must be an instance of pymoo's {kind.__name__}; {fix}")
