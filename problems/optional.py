"""Help for problems and peers that need a package which may not be installed."""

from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

DISTRIBUTIONS = {"cocoex": "coco-experiment", "dfols": "DFO-LS", "PyNomad": "PyNomadBBO"}


def require(module: str, purpose: str) -> ModuleType:
    """Import a module, or raise an error that says which package to install and what needs it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = DISTRIBUTIONS.get(module, module.partition(".")[0])
        raise ImportError(
            f"{purpose} needs the optional package {package}; run: pip install {package}",
            name=module,
        ) from error


class NativeProblem(Problem):
    """A problem around compiled objects, which cannot be pickled: a copy builds its own."""

    _native: Any

    def _build(self) -> Any:
        raise NotImplementedError

    def _function(self, x: np.ndarray) -> Any:
        raise NotImplementedError

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        x = np.asarray(x, dtype=float)
        out["F"] = np.asarray(self._function(x) if len(x) else [], dtype=float)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_native": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._native = self._build()
