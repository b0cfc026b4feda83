"""What earlier releases stored, brought up to date. Nothing else knows their names.

A checkpoint is a pickled algorithm, and carries `FORMAT`. Raise that number whenever a pickled
class moves or its attributes change, and add a step to `current_state`. Format 0 had no number.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.variable import Real

from pymoo_oa.core.pending import PendingBatch
from pymoo_oa.core.space import Space

FORMAT = 1
_NEWER_SETTINGS = {"noisy": None, "models": True, "batch_size": None}

# Where the classes of format 0 are now, within the package.
_MOVED = {
    "space": "core.space",
    "designs.effects": "designs.arrays.level_means",
    "termination": "core.termination",
    "algorithms.points": "core.points",
    "algorithms.display": "algorithms.base.display",
    "algorithms.paper": "algorithms.genetic.paper",
    "algorithms.bea": "algorithms.genetic.bea",
}
_RENAMED = {
    "algorithms.ledger": {"Ledger": "core.pending.PendingBatch"},
    "operators.dice": {"Dice": "operators.draws.Draws"},
}
# What these held is read and dropped: IGEA starts its searches again from the best point.
_RETIRED = [
    *(f"interactions.{name}" for name in ("contrasts", "search", "split", "survey")),
    *(
        f"algorithms.igea.{name}"
        for name in (
            *("basis", "cma", "constrained", "descent", "differential", "evolution", "island"),
            *("noise", "parts", "recombination", "recombining", "scan", "scheduler", "search"),
            *("structure", "tables"),
        )
    ),
]


class Retired:
    """Stands in for an object of a class that is gone, and for its bound methods."""

    def __new__(cls, *_: Any) -> "Retired":  # a named tuple passes its fields
        return super().__new__(cls)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return Retired


class _OldModule(ModuleType):
    """Lets `pickle` find a class under the name that it had."""

    def __getattr__(self, name: str) -> Any:
        old = self.__name__.removeprefix("pymoo_oa.")
        if name.startswith("__") or not name[:1].isupper():
            raise AttributeError(name)
        if old in _RETIRED:
            return Retired
        path = f"{_MOVED[old]}.{name}" if old in _MOVED else _RENAMED[old].get(name)
        if path is None:
            raise AttributeError(name)
        return _current(path)


def _current(path: str) -> Any:
    module, _, attribute = path.rpartition(".")
    return getattr(import_module(f"pymoo_oa.{module}"), attribute)


def register_old_modules() -> None:
    for old in (*_MOVED, *_RENAMED, *_RETIRED):
        sys.modules.setdefault(f"pymoo_oa.{old}", _OldModule(f"pymoo_oa.{old}"))
    genetic: Any = import_module("pymoo_oa.algorithms.genetic")  # a module that became a package
    genetic.Brood = _current("algorithms.genetic.loop.Brood")


def current_state(state: dict[str, Any]) -> dict[str, Any]:
    """The attributes of a pickled algorithm, as this release has them."""
    state = dict(state)
    written = state.pop("_format", 0)
    if written > FORMAT:
        raise ValueError(
            f"this checkpoint has format {written}, and this release of pymoo-oa reads up to "
            f"format {FORMAT}; upgrade pymoo-oa to open it"
        )
    if written < 1:
        _from_format_0(state)
    return state


def _from_format_0(state: dict[str, Any]) -> None:
    pending: PendingBatch = state.pop("_ledger")
    views = _current("algorithms.base.views.Views")()
    views.shown, views.evaluated = state["_views"], state.pop("_last_generation") or []
    state |= {"_pending": pending, "_views": views}
    if (old := state.get("_space")) is not None:
        state["_space"] = _space_from_format_0(old)
    if "_dice" in state:
        state["_draws"] = state.pop("_dice")
    state.pop("_scheduler", None)


def _space_from_format_0(space: Space) -> Space:
    space.whole, space.keys = np.full(space.n_var, space.integer), None
    space.options, space.has_whole = {}, space.integer
    space._numpy_scalars = True
    space.unordered = np.zeros(space.n_var, dtype=bool)
    return space


def fingerprinted_attributes(value: Any) -> dict[str, Any]:
    """An object's attributes, as a study of format 1 fingerprints them.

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
    if not isinstance(attributes.get("_pending"), PendingBatch):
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
