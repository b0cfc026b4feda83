"""What earlier releases stored, brought up to date. Nothing else knows their names.

A checkpoint is a pickled algorithm, and carries `FORMAT`. Formats 0 and 1 were the algorithm's
attributes as they stood, and so named private classes. Those are read only for the plain values in
them. Since format 2 the number rises only if the progress in `checkpoint.py` changes its meaning.
"""

import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.variable import Real
from scipy.optimize import LinearConstraint

FORMAT = 2

OLD_NAMES = [
    line.split()
    for line in Path(__file__).with_name("old_names.txt").read_text("utf-8").splitlines()
    if not line.startswith("#")
]
# The private attributes of an algorithm of format 0 or 1, but for those that still last.
_OLD_ATTRIBUTES = (
    *("_batches", "_brood", "_dice", "_draws", "_early", "_free", "_known", "_last_generation"),
    *("_ledger", "_limit", "_pending", "_proposals", "_recent", "_scheduler", "_space", "_steady"),
    *("_survivors", "_views"),
)
_NEWER_SETTINGS = {"noisy": None, "models": True, "batch_size": None}


class _AnyAttribute(type):
    def __getattr__(cls, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return cls


class Retired(metaclass=_AnyAttribute):
    """Stands in for a class, a function or a method that is gone, and keeps an object's values."""

    def __new__(cls, *_: Any) -> "Retired":  # a named tuple passes its fields
        return super().__new__(cls)

    def __getattr__(self, name: str) -> Any:
        return getattr(Retired, name)


def register_old_names() -> None:
    """Let `pickle` find each old name: a public class wherever it is now, any other a stand-in."""
    for path, *names in OLD_NAMES:
        path = f"pymoo_oa.{path}"
        try:
            module = import_module(path)
        except ModuleNotFoundError:
            module = sys.modules[path] = ModuleType(path)
        for name in names:
            if not name.startswith("."):
                owner = vars(module).setdefault(name, _public(name) or Retired)
            elif not hasattr(owner, name[1:]):
                setattr(owner, name[1:], Retired)


def _public(name: str) -> Any:
    package = sys.modules["pymoo_oa"]
    return getattr(package, name) if name in package.__all__ else None


def is_private(name: str, value: Any) -> bool:
    """Return whether an algorithm's attribute holds an object of one of our private classes."""
    kind = type(value)
    is_ours = kind.__module__.startswith("pymoo_oa.") and name != "problem"
    return is_ours and _public(kind.__name__) is None


def repair_within(problem: Any, A: Any, lower: Any, upper: Any) -> Any:
    """Make the repair by which `optimize` keeps points within linear limits."""
    limits = import_module("pymoo_oa.jobs.spec.limits")  # jobs are built on the algorithms
    return limits.WithinLimits.of(problem, LinearConstraint(A, lower, upper))


def current_state(state: dict[str, Any]) -> dict[str, Any]:
    """Return a pickled algorithm's state in today's format."""
    state = dict(state)
    written = state.pop("_format", 0)
    if written > FORMAT:
        raise ValueError(
            f"this checkpoint has format {written}, and this release of pymoo-oa reads up to "
            f"format {FORMAT}; upgrade pymoo-oa to open it"
        )
    if written >= 2:
        return state
    settings = {k: v for k, v in state.items() if k not in _OLD_ATTRIBUTES and not is_private(k, v)}
    progress = None if state["problem"] is None else _old_progress(state)
    return settings | {"_run": {"progress": progress}}


def _at(value: Any, *names: str) -> Any:
    """Follow a chain of stored attributes, bypassing their classes. None if one is absent."""
    for name in names:
        value = (value if isinstance(value, dict) else getattr(value, "__dict__", {})).get(name)
    return value


def _old_progress(state: dict[str, Any]) -> dict[str, Any]:
    """Collect what `checkpoint.py` calls the progress from the attributes of format 0 or 1."""
    pending = vars(state.get("_pending") or state["_ledger"])
    if (memory := _at(state, "_proposals", "_memory")) is not None:
        memory = {"X": _at(memory, "_X"), "table": _at(memory, "_table")}
    members = (memory, *(state.get(name) for name in ("_survivors", "_recent", "_known")))
    unfinished = [*state.get("_early", ()), *(_at(state, "_batches", "_told") or ())]
    best, steady = pending["best"], state.get("_steady")
    if steady is not None and _at(steady, "table")[0, 0] <= _at(best, "table")[0, 0]:
        best = steady  # the answer under noise, unless only the other is feasible
    tables = {
        "evaluated": [*[each for each in members if each is not None][:1], *unfinished],
        "best": [] if best is None else [best],
        "generation": pending["generation"],
        "last_generation": _at(state, "_views", "evaluated") or state.get("_last_generation") or [],
    }
    tables["evaluated"] += pending["answered"]
    return {name: list(map(_old_points, each)) for name, each in tables.items()} | {
        "waiting": pending["waiting"],
        "handed_out": pending["handed_out"],
        "n_eval_after": pending["_n_eval_after"],
        "is_whole": _at(state, "_space", "integer"),
        "stagnation": _at(state, "termination", "perc"),
        "display": [_at(state, "display", name) for name in ("verbose", "shows_progress")],
        "limits": _old_limits(state["repair"]) if is_private("repair", state["repair"]) else None,
    }


def _old_points(points: Any) -> dict[str, Any]:
    table = _at(points, "table")  # violation, value, generation, then the outputs
    plain = {"X": _at(points, "X"), "outputs": table[:, 3:], "generation": table[:, 2]}
    return plain | {"Y": None, "others": _at(points, "extras")}


def _old_limits(repair: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    names = [_at(each, "name") for each in _at(repair, "_description", "variables")]
    limits = [vars(each) for each in _at(repair, "_description", "limits")]
    A = np.array([[each["terms"].get(name, 0.0) for name in names] for each in limits])
    ends = np.array([[each["min"], each["max"]] for each in limits], dtype=float)
    lower, upper = np.where(np.isnan(ends), [-np.inf, np.inf], ends).T
    return A, lower, upper


def fingerprinted_attributes(value: Any) -> dict[str, Any]:
    """Return an object's attributes, as a study of format 1 fingerprints them.

    That takes in the private state of an algorithm that has not started, as it was in format 0.
    """
    attributes = dict(getattr(value, "__dict__", {}))
    if isinstance(value, Crossover | Mutation) and _is_ours(value):
        ranges = {
            "prob": (0.5 if isinstance(value, Crossover) else 0.7, 1.0),
            "prob_var": (0.0, 0.25),
        }
        for name, bounds in ranges.items():
            if isinstance(chance := attributes.get(name), Real):
                attributes[name] = _named("Real", vars(chance) | {"bounds": bounds})
        if "_effects" in attributes:
            (n_trials, n_factors), array = value.array.shape, value.array
            sizes = {"n_trials": n_trials, "n_factors": n_factors, "n_levels": array.max() + 1}
            attributes["_effects"] = _named("Effects", {"array": array} | sizes)
    if not is_private("_pending", attributes.get("_pending")):
        return attributes
    del attributes["_pending"]
    if "noisy" in attributes:  # IGEA; a newer setting counts only if it is used
        attributes |= dict.fromkeys(("_scheduler", "_steady", "_labels")) | {"_noise": 0.0}
        for name, default in _NEWER_SETTINGS.items():
            if attributes.get(name, default) is default:
                attributes.pop(name, None)
    ledger: dict[str, Any] = dict.fromkeys(("best", "waiting", "handed_out"))
    ledger |= {"generation": [], "answered": []}
    ledger |= {"_best_key": (True, np.inf, np.inf), "_n_eval_after": 0}
    attributes |= {"_ledger": _named("Ledger", ledger), "_views": {}, "_last_generation": []}
    if attributes.pop("_draws", None):
        attributes["_dice"] = _named("Dice", {"ahead": 16, "_stock": {}})
    return attributes


def _is_ours(value: Any) -> bool:
    return any(kind.__module__.startswith("pymoo_oa.") for kind in type(value).__mro__)


def _named(name: str, attributes: dict[str, Any]) -> Any:
    instance = type(name, (), {})()
    vars(instance).update(attributes)
    return instance
