"""Checking the names of a job file: each means one thing, and each formula can be worked out."""

from collections.abc import Iterator
from graphlib import CycleError
from typing import Any

from pymoo_oa.formats.fields import inside, mistake, nearest, shown
from pymoo_oa.jobs.spec.description import Description
from pymoo_oa.jobs.spec.formulas import Formula, Unworkable


def values_by_name(description: Description) -> dict[str, list[Any]]:
    """Return the name of each input, with its values if they are listed."""
    return {name: values for name, _, values in _inputs(description)}


def _inputs(description: Description) -> Iterator[tuple[str, str, list[Any]]]:
    for variable in description.variables:
        place, rows = inside("variable", variable.name), list(variable.properties.values())
        yield variable.name, place, variable.listed
        for key in rows[0] if rows else ():
            yield f"{variable.name}.{key}", place, [row[key] for row in rows]
    for case, first in list(description.cases.items())[:1]:
        for key in first:
            values = [row[key] for row in description.cases.values()]
            yield key, inside(inside("case", case), key), values
    yield from ((name, inside("derived", name), []) for name in description.derived)


def check_names(description: Description) -> None:
    """Refuse a name that is given twice, a formula with an unknown name, and a circle."""
    places: dict[str, str] = {}
    given = [(name, place) for name, place, _ in _inputs(description)]
    for name, place in given + [(o.name, inside("output", o.name)) for o in description.outputs]:
        if places.setdefault(name, place) != place:
            raise mistake(place, f"{places[name]} has that name; rename one")
    for table in description.tables:
        for name in (each for each in places if each.startswith(f"{table.name}.")):
            raise mistake(inside("table", table.name), f"{name} would be its column; rename one")
    inputs = values_by_name(description)
    for key, (place, text) in _formulas(description).items():
        is_output = key in places and key not in inputs
        try:
            for name in sorted(Formula(text).names):
                _check_name(name, description, inputs, is_output)
        except Unworkable as error:
            raise mistake(place, str(error)) from None
    try:
        description.formulas  # noqa: B018
    except CycleError as error:
        circle = error.args[1][::-1]
        fix = "write one of them without the others"
        raise mistake(places[circle[0]], f"is in a circle, {' → '.join(circle)}; {fix}") from None


def _formulas(description: Description) -> dict[str, tuple[str, str]]:
    """Return the place and the text of each formula, by its name in the description."""
    found = {name: (inside("derived", name), text) for name, text in description.derived.items()}
    owners: list[Any] = [
        ("output", "", description.outputs),
        ("limit", "limit ", description.limits),
    ]
    for kind, prefix, entries in owners:
        for each in (each for each in entries if each.formula):
            found[prefix + each.name] = f"{inside(kind, each.name)}.formula", each.formula
    return found


def _check_name(
    name: str, description: Description, inputs: dict[str, list[Any]], is_output: bool
) -> None:
    outputs, tables = [each.name for each in description.outputs], description.tables
    table = next((each for each in tables if name.startswith(f"{each.name}.")), None)
    if name in inputs:
        if texts := [each for each in inputs[name] if isinstance(each, str)]:
            raise Unworkable(f"{name} may be {shown(texts[0])}, which is no number; use a property")
    elif not is_output and (name in outputs or (table and table.data is None)):
        raise Unworkable(f"{name} is known only after a run; make this formula an [output.NAME]")
    elif table:
        if table.columns and name.partition(".")[2] not in table.columns:
            known = [f"{table.name}.{each}" for each in table.columns]
            raise Unworkable(f"{name} is no column; {nearest(name, known)}")
    elif any(name == each.name for each in tables) and name not in outputs:
        raise Unworkable(f"{name} is a table; name one of its columns, as in {name}.x")
    elif name not in outputs and name != "pi":
        column = name.partition(".")[2]
        columns = [f"{t.name}.{each}" for t in tables for each in t.columns or [column] if each]
        known = [*inputs, *columns, *outputs * is_output]
        raise Unworkable(f"{name} is not known; {nearest(name, known)}")


def check_shapes(description: Description) -> None:
    """Refuse a formula that would fail for every design, as far as that is known without a run."""
    given = dict.fromkeys([*values_by_name(description), *(o.name for o in description.outputs)], 1)
    values = description.numeric(given)
    for name, (place, _) in _formulas(description).items():
        if (formula := description.formulas[name]).names <= values.keys():
            try:
                if (size := formula(values).size) > 1:
                    raise Unworkable(f"it gives {size} values; pick one, or take a max or a mean")
            except Unworkable as error:
                raise mistake(place, str(error)) from None
