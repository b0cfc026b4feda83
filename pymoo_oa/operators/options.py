"""The options that pymoo gives every operator."""

from typing import Any

from pymoo_oa import checks


def check_keywords(operator: Any, given: dict[str, Any], *own: str) -> None:
    checks.known_keywords(type(operator).__name__, given, [*own, "name", "vtype", "repair"])
