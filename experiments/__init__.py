"""Studies that compare algorithms: `compare`, `reproduce`, and the `Study` that they return."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pymoo_oa.experiments.api import compare, reproduce
    from pymoo_oa.experiments.report.study import Study
    from pymoo_oa.experiments.study.settings import StudyError

__all__ = ["Study", "StudyError", "compare", "reproduce"]

_HOMES = {"compare": "api", "reproduce": "api", "StudyError": "study.settings"}
_HOMES["Study"] = "report.study"


def __getattr__(name: str) -> Any:
    # Every command and every worker passes through here, and most have no use for pandas.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
