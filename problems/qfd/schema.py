"""Checking the tables of a model, read from a file or written in Python, to build a `Model`."""

import math
from collections.abc import Mapping
from typing import Any

from pymoo_oa.formats import fields
from pymoo_oa.formats.fields import inside, mistake
from pymoo_oa.problems.qfd.model import Cost, Limit, Model, Relation, Requirement

# It rises only if a valid file would change its meaning. An older release refuses a new key.
FORMAT_VERSION = 1
MOST_REQUIREMENTS = MOST_LIMITS = 1000
EXPONENTS = (0.1, 10)  # beyond these a ramp is a step, to within rounding error

# For each kind of requirement: the keys that it needs, with an example, and those it may have.
_KEYS = {
    "engineering": ({"bounds": "[8, 16]"}, ("unit", "unit_cost", "relation")),
    "customer": ({"bounds": "[1, 5]", "aspiration": "[2, 4.5]"}, ("unit", "exponent", "relation")),
}


def sections(document: Mapping[str, Any]) -> dict[str, Any]:
    """Split the contents of a model file into the arguments of `build_model`."""
    if document.keys() & {"variable", "output", "command"}:
        raise mistake("", "this is a job file, not a QFD model; run it with pymoo-oa optimize")
    # Before the keys, since a later version may have keys that this one does not know.
    version = fields.number("version", document.get("version", FORMAT_VERSION))
    if version != FORMAT_VERSION:
        raise mistake(
            "version",
            f"this pymoo-oa reads format {FORMAT_VERSION}, not {version:g}; "
            f"upgrade it, or write version = {FORMAT_VERSION}",
        )
    fields.record("", document, {}, ("version", "cost", "limit", *_KEYS))
    return {key: document.get(key) for key in ("cost", "limit", *_KEYS)}


def build_model(engineering: Any, customer: Any, cost: Any, limit: Any) -> Model:
    tables = {
        kind: {} if entries is None else fields.table(kind, entries)
        for kind, entries in (("engineering", engineering), ("customer", customer))
    }
    names = _names(tables)
    requirements = tuple(
        _requirement(kind, name, entries, names)
        for kind, table in tables.items()
        for name, entries in table.items()
    )
    model = Model(
        requirements,
        None if cost is None else _cost(cost, requirements),
        () if limit is None else _limits(limit, names),
    )
    is_fuzzy = any(each.relation and each.relation.tolerance for each in requirements)
    if not (model.cost or tables["customer"] or is_fuzzy):
        raise mistake("", "the model has nothing to satisfy; add a [customer.NAME] table")
    return model


def _names(tables: Mapping[str, Mapping[Any, Any]]) -> dict[str, str]:
    """Map the spelling by which relations find each requirement to its name."""
    count = sum(map(len, tables.values()))
    if count == 0:
        raise mistake(
            "", "the model is empty; add [engineering.NAME] and [customer.NAME] tables to it"
        )
    if count > MOST_REQUIREMENTS:
        raise mistake(
            "", f"{count:,} requirements pass the limit of {MOST_REQUIREMENTS:,}; split the model"
        )
    names: dict[str, str] = {}
    for kind, table in tables.items():
        for name, entries in table.items():
            place = inside(kind, name)
            spelling = fields.spelling(fields.text(place, name))
            if name in _KEYS[kind][0] and not isinstance(entries, Mapping):
                raise mistake(place, f"belongs to no requirement; put it under [{kind}.NAME]")
            if not spelling:
                raise mistake(place, "the name is empty; give the requirement one")
            if spelling in names:
                raise mistake(place, "another requirement has this name; rename one of them")
            names[spelling] = name
    return names


def _requirement(kind: str, name: str, value: Any, names: Mapping[str, str]) -> Requirement:
    place = inside(kind, name)
    entries = fields.record(place, value, *_KEYS[kind])
    readers: dict[str, Any] = {
        "bounds": fields.interval,
        "unit": fields.text,
        "unit_cost": fields.number,
        "aspiration": _aspiration,
        "exponent": _exponent,
        "relation": lambda place, value: _relation(place, value, name, names),
    }
    checked = {key: readers[key](inside(place, key), entry) for key, entry in entries.items()}
    return Requirement(name, kind, **checked)


def _aspiration(place: str, value: Any) -> tuple[float, float]:
    zero, full = fields.pair(place, value)
    if abs(full - zero) < 1 / fields.LARGEST:
        raise mistake(place, "the ends are equal; satisfaction needs a range to rise across")
    return zero, full


def _exponent(place: str, value: Any) -> float:
    exponent, (low, high) = fields.number(place, value), EXPONENTS
    if not low <= exponent <= high:
        raise mistake(place, f"must be from {low} to {high}, not {exponent:g}; 1 is a linear ramp")
    return exponent


def _relation(place: str, value: Any, owner: str, names: Mapping[str, str]) -> Relation:
    entries = fields.record(place, value, {"tolerance": "0.5"}, ("constant", "terms"))
    terms = _terms(inside(place, "terms"), entries.get("terms", {}), owner, names)
    if not terms and "constant" not in entries:
        raise mistake(place, "relates to nothing; add terms = { NAME = 0.5 }, or a constant")
    return Relation(
        constant=fields.number(inside(place, "constant"), entries.get("constant", 0)),
        terms=terms,
        tolerance=fields.tolerance(inside(place, "tolerance"), entries["tolerance"]),
    )


def _terms(place: str, value: Any, owner: str | None, names: Mapping[str, str]) -> dict[str, float]:
    terms: dict[str, float] = {}
    for key, coefficient in fields.table(place, value).items():
        term = inside(place, key)
        name = names.get(fields.spelling(fields.text(term, key)))
        if name is None:
            others = [other for other in names.values() if other != owner]
            advice = fields.nearest(key, others) if others else "add it, or remove this term"
            raise mistake(term, f"no requirement has this name; {advice}")
        if name == owner:
            raise mistake(term, "a relation cannot name its own requirement; remove this term")
        if name in terms:
            raise mistake(term, "appears twice; keep one")
        terms[name] = fields.number(term, coefficient)
    return terms


def _limits(value: Any, names: Mapping[str, str]) -> tuple[Limit, ...]:
    table = fields.table("limit", value)
    if len(table) > MOST_LIMITS:
        raise mistake("limit", f"there are {len(table):,}, and a model takes {MOST_LIMITS:,}")
    for key in ("min", "max"):
        if not isinstance(table.get(key, {}), Mapping):
            raise mistake(inside("limit", key), "belongs to no limit; put it under [limit.NAME]")
    return tuple(_limit(name, entries, names) for name, entries in table.items())


def _limit(name: Any, value: Any, names: Mapping[str, str]) -> Limit:
    place = inside("limit", name)
    if not fields.spelling(fields.text(place, name)):
        raise mistake(place, "the name is empty; give the limit one")
    entries = fields.record(place, value, {"terms": "{ NAME = 1 }"}, ("min", "max"))
    terms = _terms(inside(place, "terms"), entries["terms"], None, names)
    if not any(terms.values()):
        raise mistake(place, "limits nothing; give one of its terms a coefficient other than 0")
    ends = {
        key: fields.number(inside(place, key), entries[key]) for key in entries if key != "terms"
    }
    if not ends:
        raise mistake(place, "has no end; give it a min, a max or both")
    low, high = ends.get("min", -math.inf), ends.get("max", math.inf)
    if low > high:
        raise mistake(place, f"its min, {low:g}, is above its max, {high:g}; swap them")
    return Limit(name, terms, low, high)


def _cost(value: Any, requirements: tuple[Requirement, ...]) -> Cost:
    entries = fields.record("cost", value, {"budget": "60", "tolerance": "20"}, ())
    cost = Cost(
        budget=fields.number("cost.budget", entries["budget"]),
        tolerance=fields.tolerance(
            "cost.tolerance", entries["tolerance"], "for a hard budget, add a limit with a max"
        ),
    )
    if not any(requirement.unit_cost for requirement in requirements):
        raise mistake(
            "cost", "nothing has a cost; give an engineering value a unit_cost, or remove [cost]"
        )
    return cost
