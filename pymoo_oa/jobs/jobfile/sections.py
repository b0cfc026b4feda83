"""The tables of a job file that say what the program is given: variables, cases, derived values."""

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from pymoo_oa.formats import fields
from pymoo_oa.formats.fields import inside, mistake, shown
from pymoo_oa.jobs.spec.description import OWN_COLUMNS
from pymoo_oa.jobs.spec.variables import SERIES, Variable, as_text, in_series

LARGEST_WHOLE = 2**53
_KINDS = ("bounds", "values", "choices")
_SPACINGS = ("integer", "log", "step", "series")

Section = Mapping[str, Any]


def flag(place: str, value: Any) -> bool:
    """Check a value that must be true or false."""
    if not isinstance(value, bool):
        raise mistake(place, f"must be true or false, without quotes, not {shown(value)}")
    return value


def text_of(place: str, entries: Section, key: str) -> str | None:
    """Return the text under a key that may be left out, but not left empty."""
    if key in entries and not fields.text(inside(place, key), entries[key]).strip():
        raise mistake(inside(place, key), "is empty; fill it in, or remove the line")
    return entries.get(key)


def one_of(place: str, value: Any, words: Sequence[str]) -> str:
    """Return the word that a value is, in any letter case."""
    for word in words:
        if word.lower() == fields.text(place, value).strip().lower():
            return word
    raise mistake(place, f"cannot be {shown(value)}; choose from {', '.join(words)}")


def check_no_strays(stored: Section, top_keys: Sequence[str]) -> None:
    """Refuse a key of the top that was added at the file's end, where it is the last table's."""
    tables = [("derived", fields.table("derived", stored.get("derived", {})))]
    for kind in ("variable", "output", "limit", "table", "case"):
        tables += [(place, entries) for place, _, entries in named(kind, stored.get(kind, {}))]
    for place, entries in tables:
        for key in set(top_keys).intersection(entries):
            if isinstance(entries[key], list) or key not in ("steps", "files"):
                raise mistake(inside(place, key), "move this line to the top, above every [table]")


def named(kind: str, value: Any) -> Iterator[tuple[str, str, Section]]:
    """Yield the place, the name and the entries of each table [kind.NAME]."""
    for name, entries in fields.table(kind, value).items():
        place = _checked_name(kind, name)
        if kind in ("variable", "output") and name in OWN_COLUMNS:
            raise mistake(place, "evaluations.csv has a column of that name; rename it")
        if not isinstance(entries, Mapping | list):
            raise mistake(place, f"belongs to no {kind}; put it under [{kind}.NAME]")
        yield place, name, fields.table(place, entries)


def _checked_name(owner: str, name: str) -> str:
    place = inside(owner, name)
    if not fields.text(place, name).strip() or "{" in name or "}" in name:
        raise mistake(place, "a name cannot be empty or have braces; rename it")
    return place


def variables(value: Any) -> tuple[list[Variable], dict[str, Any]]:
    """Return the variables, and the start values of those that have one."""
    found, start = [], {}
    for place, name, table in named("variable", value):
        known = (*_KINDS, *_SPACINGS, "start", "unit", "tolerance")
        entries = fields.record(place, table, {}, known)
        variable = _variable(place, name, entries)
        variable.unit = fields.text(inside(place, "unit"), entries.get("unit", ""))
        if "tolerance" in entries:
            _set_tolerance(inside(place, "tolerance"), entries["tolerance"], variable)
        if "start" in entries:
            start[name] = _start(inside(place, "start"), entries["start"], variable)
        found.append(variable)
    if not found:
        raise mistake("variable", "there is none; add [variable.NAME] with bounds = [1, 10]")
    return found, start


def _variable(place: str, name: str, entries: Section) -> Variable:
    kinds = [kind for kind in _KINDS if kind in entries]
    if len(kinds) != 1:
        raise mistake(
            place, 'give one of bounds = [1, 10], values = [1, 2] or choices = ["a", "b"]'
        )
    integer, log = (flag(inside(place, key), entries.get(key, False)) for key in ("integer", "log"))
    here, given = inside(place, kinds[0]), entries[kinds[0]]
    if kinds != ["bounds"]:
        if key := next((key for key in _SPACINGS if entries.get(key, False) is not False), None):
            raise mistake(place, f"{key} goes with bounds, not {kinds[0]}; remove it")
        if kinds == ["values"]:
            return Variable(name, values=_listed(here, given, are_numbers=True))
        rows = alike_rows(here, given) if isinstance(given, Mapping) else {}
        return Variable(name, choices=_listed(here, list(rows) or given, False), properties=rows)
    low, high = fields.interval(here, given)
    if (log or "series" in entries) and low <= 0:
        raise mistake(here, "must be above 0 for log = true or a series; raise the lower one")
    if integer and (low % 1 or high % 1 or max(-low, high) > LARGEST_WHOLE):
        raise mistake(here, "must be whole numbers within ±9e15 for integer = true; round them")
    if "series" in entries:
        if integer or "step" in entries:
            raise mistake(place, "a series has its own values; remove integer and step")
        series = one_of(inside(place, "series"), entries["series"], list(SERIES))
        if not (values := in_series(series, low, high)):
            raise mistake(here, f"hold no value of {series}; widen them")
        return Variable(name, values=_listed(here, values, are_numbers=True))
    variable = Variable(name, [low, high], integer, log)
    if "step" in entries:
        _set_step(inside(place, "step"), entries["step"], variable, low, high)
    return variable


def _set_step(place: str, value: Any, variable: Variable, low: float, high: float) -> None:
    """Set the step, and draw the upper bound in to the last value that it reaches."""
    step = fields.number(place, value)
    if step <= 0 or (variable.integer and step % 1):
        raise mistake(place, f"must be a {'whole ' * variable.integer}number above 0, not {step:g}")
    if step < 1e-12 * max(abs(low), abs(high)):
        raise mistake(place, "is too fine for these bounds; leave it out")
    first, last, stride = (Decimal(repr(each)) for each in (low, high, step))
    if low < high and stride > last - first:
        raise mistake(place, "is wider than the bounds; make it smaller")
    variable.step, variable.bounds = step, [low, float(last - (last - first) % stride)]


def _set_tolerance(place: str, value: Any, variable: Variable) -> None:
    if variable.choices:
        raise mistake(place, "choices are no amounts; give the variable values instead")
    if isinstance(value, str):
        if not (share := re.fullmatch(r"\s*(?:±|\+/?-)?\s*(\d{1,2}(?:\.\d+)?)\s*%\s*", value)):
            fix = 'write a share below 100%, as in "0.5%", or a number without quotes'
            raise mistake(place, f"cannot be {shown(value)}; {fix}")
        value, variable.relative = float(f"{share[1]}e-2"), True
    variable.tolerance = fields.number(place, value)
    if variable.tolerance <= 0:
        raise mistake(place, "must be above 0; leave it out for none")
    if variable.integer and (variable.relative or variable.tolerance % 1):
        raise mistake(place, "must be a whole number for integer = true; or give a step instead")


def _listed(place: str, given: Any, are_numbers: bool) -> list[Any]:
    if not isinstance(given, list) or not given:
        example = "[0.8, 1.0]" if are_numbers else '["steel", "titanium"]'
        raise mistake(place, f"must be a list of one or more, as in {example}")
    for each in given:
        if isinstance(each, str) and are_numbers:
            raise mistake(place, f"takes numbers, not {shown(each)}; unquote it, or use choices")
        if isinstance(each, str):
            fields.text(place, each)
        elif are_numbers or not isinstance(each, bool):
            fields.number(place, each)
    texts = list(map(as_text, given))
    if len(set(texts)) < len(texts):
        twice = next(text for text in texts if texts.count(text) > 1)
        advice = f"remove one, and {fields.DECIMAL_COMMA}" if are_numbers else "remove one"
        raise mistake(place, f"has {shown(twice)} twice; {advice}")
    given = [int(each) if isinstance(each, float) and not each % 1 else each for each in given]
    return sorted(given) if are_numbers else given


def _start(place: str, value: Any, variable: Variable) -> Any:
    value = value if variable.choices else fields.number(place, value)
    if variable.bounds is None:
        by_text = {as_text(each): each for each in variable.listed}
        if as_text(value) not in by_text:
            advice = fields.nearest(as_text(value), by_text)
            raise mistake(place, f"{shown(value)} is not in the list; {advice}")
        return by_text[as_text(value)]
    if not variable.allows(value):
        kind = "a whole number" if variable.integer else "a number"
        (low, high), steps = variable.bounds, f" in steps of {variable.step}" * bool(variable.step)
        raise mistake(place, f"cannot be {value:g}; give {kind} from {low:g} to {high:g}{steps}")
    return value


def alike_rows(owner: str, value: Any) -> dict[str, dict[str, Any]]:
    """Return the cases, or the choices with properties: tables that all have the same keys."""
    given = fields.table(owner, value).items()
    rows = {name: dict(fields.table(_checked_name(owner, name), row)) for name, row in given}
    keys = {key for row in rows.values() for key in row}
    for name, row in rows.items():
        for key in sorted(keys - row.keys()):
            raise mistake(inside(owner, name), f"has no {key}, as the others do; add it")
        for key, each in row.items():
            place = _checked_name(inside(owner, name), key)
            if isinstance(each, str):
                fields.text(place, each)
            elif not isinstance(each, bool):
                fields.number(place, each)
    return rows


def derived(value: Any) -> dict[str, str]:
    """Return the formula of each derived value. A number serves as one."""
    found = {}
    for name, each in fields.table("derived", value).items():
        place = _checked_name("derived", name)
        found[name] = each if isinstance(each, str) else repr(fields.number(place, each))
    return found
