"""The tables of a job file: [variable.NAME], [output.NAME] and [limit.NAME]."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from pymoo_oa.formats import fields
from pymoo_oa.formats.fields import inside, mistake, shown
from pymoo_oa.jobs.spec.description import OWN_COLUMNS, Output, Variable, VariableLimit, as_text

_KINDS = ("bounds", "values", "choices")
LARGEST_WHOLE = 2**53


def flag(place: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise mistake(place, f"must be true or false, without quotes, not {shown(value)}")
    return value


def check_no_strays(stored: Mapping[str, Any], top_keys: Sequence[str]) -> None:
    """A line that is added at the file's end belongs to the last table."""
    for kind in ("variable", "output", "limit"):
        for place, _, entries in _named(kind, stored.get(kind, {})):
            for key in set(top_keys).intersection(entries):
                raise mistake(inside(place, key), "move this line to the top, above every [table]")


def _named(kind: str, value: Any) -> Iterator[tuple[str, str, Mapping[str, Any]]]:
    for name, entries in fields.table(kind, value).items():
        place = inside(kind, name)
        if not fields.text(place, name).strip() or "{" in name or "}" in name:
            raise mistake(place, "a name cannot be empty or have braces; rename it")
        if kind != "limit" and name in OWN_COLUMNS:
            raise mistake(place, "evaluations.csv has a column of that name; rename it")
        if not isinstance(entries, Mapping | list):
            raise mistake(place, f"belongs to no {kind}; put it under [{kind}.NAME]")
        yield place, name, fields.table(place, entries)


def variables(value: Any) -> tuple[list[Variable], dict[str, Any]]:
    """And the starts of those that have one."""
    found, start = [], {}
    for place, name, table in _named("variable", value):
        entries = fields.record(place, table, {}, (*_KINDS, "integer", "log", "start"))
        found.append(_variable(place, name, entries))
        if "start" in entries:
            start[name] = _start(inside(place, "start"), entries["start"], found[-1])
    if not found:
        raise mistake("variable", "there is none; add [variable.NAME] with bounds = [1, 10]")
    return found, start


def _variable(place: str, name: str, entries: Mapping[str, Any]) -> Variable:
    kinds = [kind for kind in _KINDS if kind in entries]
    if len(kinds) != 1:
        raise mistake(
            place, 'give one of bounds = [1, 10], values = [1, 2] or choices = ["a", "b"]'
        )
    integer, log = (flag(inside(place, key), entries.get(key, False)) for key in ("integer", "log"))
    here, given = inside(place, kinds[0]), entries[kinds[0]]
    if kinds != ["bounds"]:
        if integer or log:
            raise mistake(place, f"integer and log go with bounds, not {kinds[0]}; remove them")
        return Variable(name, **{kinds[0]: _listed(here, given, kinds == ["values"])})  # type: ignore[arg-type]
    low, high = fields.interval(here, given)
    if log and low <= 0:
        raise mistake(here, "must be above 0 for log = true; raise the lower one")
    if integer and (low % 1 or high % 1 or max(-low, high) > LARGEST_WHOLE):
        raise mistake(here, "must be whole numbers within ±9e15 for integer = true; round them")
    return Variable(name, [low, high], integer, log)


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
        low, high = variable.bounds
        raise mistake(place, f"cannot be {value:g}; give {kind} from {low:g} to {high:g}")
    return value


def outputs(value: Any, known: list[Variable]) -> list[Output]:
    found = []
    for place, name, table in _named("output", value):
        if any(name == variable.name for variable in known):
            raise mistake(place, "a variable has that name; rename one")
        entries = fields.record(place, table, {}, ("goal", "min", "max", "file"))
        low, high = _ends(place, entries)
        if low is not None and low == high:
            raise mistake(place, "no run would hit one value exactly; give min and max some room")
        goal, file = _goal(inside(place, "goal"), entries.get("goal")), entries.get("file")
        if file is not None:
            path = PurePath(file := fields.text(inside(place, "file"), file).replace("\\", "/"))
            if path.anchor or ".." in path.parts or not path.name:
                fix = "runs would share it; name a file inside the run's own folder"
                raise mistake(inside(place, "file"), fix)
        found.append(Output(name, goal, low, high, file=file))
    goals = [each.name for each in found if each.goal]
    if not goals:
        raise mistake("output", 'none has a goal; add goal = "min" or "max" under [output.NAME]')
    if len(goals) > 1:
        fix = f"{goals[0]} has one already; give this output a min or a max in its place"
        raise mistake(inside(inside("output", goals[1]), "goal"), fix)
    return found


def _goal(place: str, value: Any) -> str | None:
    word = str(value).strip().lower()
    if value is not None and word not in [
        kind + ending for kind in ("min", "max") for ending in ("", "imise", "imize", "imum")
    ]:
        raise mistake(place, f'must be "min" or "max", not {shown(value)}')
    return None if value is None else word[:3]


def _ends(place: str, entries: Mapping[str, Any]) -> tuple[float | None, float | None]:
    low, high = (
        fields.number(inside(place, key), entries[key]) if key in entries else None
        for key in ("min", "max")
    )
    if low is not None and high is not None and low > high:
        raise mistake(place, f"its min, {low:g}, is above its max, {high:g}; swap them")
    return low, high


def limits(value: Any, known: list[Variable]) -> list[VariableLimit]:
    found, by_name = [], {each.name: each for each in known}
    for place, name, table in _named("limit", value):
        entries = fields.record(place, table, {"terms": "{ NAME = 1 }"}, ("min", "max"))
        terms = {}
        for term, factor in fields.table(inside(place, "terms"), entries["terms"]).items():
            here = inside(inside(place, "terms"), term)
            if term not in by_name:
                raise mistake(here, f"is no variable; {fields.nearest(term, by_name)}")
            if by_name[term].choices:
                raise mistake(here, "has choices, which are no amounts; give it values instead")
            terms[term] = fields.number(here, factor)
        if not any(terms.values()):
            raise mistake(place, "limits nothing; give one of its terms a coefficient other than 0")
        if (ends := _ends(place, entries)) == (None, None):
            raise mistake(place, "has no end; give it a min, a max or both")
        found.append(VariableLimit(name, terms, *ends))
    return found
