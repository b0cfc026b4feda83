"""Writing a model as a TOML file."""

import json
import math
import re
from pathlib import Path
from typing import Any

from pymoo_oa.problems.qfd.model import Model
from pymoo_oa.problems.qfd.schema import FORMAT_VERSION

CAR_DOOR_FILE = Path(__file__).with_name("car_door.toml")


def model_text(model: Model) -> str:
    """Return the text of a TOML file that reads back as `model`, to the last digit."""
    tables: dict[str, dict[str, Any]] = {"cost": vars(model.cost)} if model.cost else {}
    for each in model.requirements:
        tables[f"{each.kind}.{_key(each.name)}"] = {
            "unit": each.unit or None,
            "bounds": each.bounds,
            "unit_cost": each.unit_cost or None,
            "aspiration": each.aspiration,
            "exponent": None if each.exponent == 1 else each.exponent,
            "relation": each.relation and vars(each.relation),
        }
    for limit in model.limits:
        ends = {"min": limit.low, "max": limit.high}
        ends = {key: end for key, end in ends.items() if math.isfinite(end)}
        tables[f"limit.{_key(limit.name)}"] = {"terms": limit.terms, **ends}
    lines = [f"version = {FORMAT_VERSION}"]
    for name, entries in tables.items():
        lines += ["", f"[{name}]", *_entries(entries)]
    return "\n".join(lines) + "\n"


def _entries(table: dict[str, Any]) -> list[str]:
    return [f"{_key(key)} = {_value(value)}" for key, value in table.items() if value is not None]


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_entries(value))} }}"
    return json.dumps(value, ensure_ascii=False)  # its strings, numbers and lists are TOML's too
