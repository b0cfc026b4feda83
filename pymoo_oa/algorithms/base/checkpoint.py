"""What a pickled algorithm holds, and how a run goes on from it.

A checkpoint has three parts. The *settings* are the algorithm's public attributes, with the problem
and the evaluator's count. The *progress* is the evaluated points, the best one and the points that
are out to be evaluated, as plain arrays. The *cache* is all else, as bytes that only the same
source code opens. With it a run goes on exactly. Any other release drops it and starts warm from
the progress, so private classes may move, change or go without a migration.
"""

import copy
import hashlib
import io
import pickle
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from pymoo_oa import migrations
from pymoo_oa.algorithms.base.display import ResumableDisplay
from pymoo_oa.core.memory import Memory, keys_of
from pymoo_oa.core.points import Points, output_widths
from pymoo_oa.core.space import Space
from pymoo_oa.core.termination import stagnation

_CACHED_PACKAGES = {"pymoo_oa", "numpy", "scipy", *sys.stdlib_module_names}


def _digest_of_source() -> str:
    """Hash the code whose objects a cache can hold. Unlike a version, nobody has to raise it."""
    digest, package = hashlib.sha256(), Path(migrations.__file__).parent
    for folder in (
        "algorithms",
        "core",
        "designs",
        "interactions",
        "jobs",
        "numerics",
        "operators",
    ):
        for file in sorted((package / folder).rglob("*.py")):
            digest.update(file.relative_to(package).as_posix().encode() + file.read_bytes())
    return digest.hexdigest()


RELEASE = _digest_of_source()  # at import, since an upgrade may replace the files during a run


def state_of(algorithm: Any) -> dict[str, Any]:
    """Return the state that `pickle` stores of an algorithm, and that `copy` copies."""
    kind: Any = type(algorithm)
    blank = _blank(kind)
    settings: dict[str, Any] = {}
    private: dict[str, Any] = {}
    for name, value in vars(algorithm).items():
        is_ours = name[0] == "_" and (kind is type(blank) or hasattr(blank, name))
        is_private = (is_ours and name not in kind._lasting) or migrations.is_private(name, value)
        (private if is_private else settings)[name] = value
    return settings | {
        "_format": migrations.FORMAT,
        "_run": _PrivateState(private, algorithm),
        "_archive_settings": getattr(algorithm.archive, "__dict__", None),  # pickle drops them
    }


def restore(algorithm: Any, state: dict[str, Any]) -> None:
    """Fill an empty algorithm from a state of this release or an earlier one."""
    settings = migrations.current_state(state)
    run = settings.pop("_run")
    if archive_settings := settings.pop("_archive_settings"):
        vars(settings["archive"]).update(archive_settings)
    private = run.attributes if isinstance(run, _PrivateState) else _opened(run.get("cache"))
    if private is None:
        vars(algorithm).update(copy.deepcopy(vars(_blank(algorithm.__class__))) | settings)
        if algorithm.problem is not None:
            _start_warm(algorithm, run["progress"])
    vars(algorithm).update(settings | (private or {}))


class _PrivateState:
    """An algorithm's private attributes, which `copy` copies and `pickle` turns into plain data."""

    def __init__(self, attributes: dict[str, Any], algorithm: Any = None) -> None:
        self.attributes, self._algorithm = attributes, algorithm

    def __deepcopy__(self, memo: dict[int, Any]) -> "_PrivateState":
        return _PrivateState(copy.deepcopy(self.attributes, memo))

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        algorithm, stream = self._algorithm, io.BytesIO()
        progress = None if algorithm.problem is None else _progress(algorithm)
        shared = [algorithm, algorithm.problem, algorithm.random_state]
        shared += [points["X"] for points in (progress or {}).get("evaluated", ())]
        writer = _CacheWriter(stream, shared)
        writer.dump(self.attributes)
        cached = {"release": RELEASE, "bytes": stream.getvalue(), "shared": writer.shared}
        return dict, ({"progress": progress, "cache": cached},)


class _CacheWriter(pickle.Pickler):
    """Writes the cache, but leaves the `shared` objects and all of the user's to the outer pickle.

    So each is stored once, by the pickler that the user chose for it, and keeps its identity.
    """

    def __init__(self, stream: io.BytesIO, shared: list[Any]) -> None:
        super().__init__(stream)
        self.shared = [each for each in shared if each is not None]
        self._places = {_identity(each): place for place, each in enumerate(self.shared)}

    def persistent_id(self, value: Any) -> int | None:
        identity = _identity(value)
        if identity not in self._places:
            module = (value if isinstance(value, type | FunctionType) else type(value)).__module__
            if str(module).partition(".")[0] in _CACHED_PACKAGES:
                return None
            self._places[identity] = len(self.shared)
            self.shared.append(value)
        return self._places[identity]


def _identity(value: Any) -> Any:
    """Tell objects apart, but take two views of the same numbers for one array."""
    if type(value) is np.ndarray and value.size:
        return value.__array_interface__["data"], value.shape, value.strides, value.dtype
    return id(value)


def _opened(cached: dict[str, Any] | None) -> dict[str, Any] | None:
    """Return the attributes in a cache, or None if this code cannot use them."""
    if cached is None or cached["release"] != RELEASE:
        return None
    shared = cached["shared"]

    class Reader(pickle.Unpickler):
        def persistent_load(self, place: int) -> Any:
            return shared[place]

    with suppress(Exception):  # it holds objects of NumPy and SciPy, which may have changed
        return Reader(io.BytesIO(cached["bytes"])).load()
    return None


@cache
def _blank(kind: type) -> Any:
    """Make a new algorithm of our class that `kind` is or derives from, for its defaults."""
    return next(each for each in kind.__mro__ if each.__module__.startswith("pymoo_oa."))()


def _progress(algorithm: Any) -> dict[str, Any]:
    """Describe how far a run has got, without any private class."""
    pending, display, repair = algorithm._pending, algorithm.display, algorithm.repair
    evaluated = [algorithm._known] if algorithm.start_time is not None else []
    evaluated = algorithm._evaluated() if algorithm.is_initialized else evaluated
    answer = algorithm._answer()
    tables = {
        "evaluated": [*evaluated, *pending.answered],
        "best": [] if answer is None else [answer],
        "generation": pending.generation,
        "last_generation": algorithm._views.evaluated,
    }
    return {name: list(map(_plain, each)) for name, each in tables.items()} | {
        "waiting": pending.waiting,
        "handed_out": pending.handed_out,
        "n_eval_after": pending.n_eval_after,
        "is_whole": algorithm._space.integer,
        "stagnation": algorithm.termination.perc,
        "display": [getattr(display, name, False) for name in ("verbose", "shows_progress")],
        "limits": repair.as_arrays() if migrations.is_private("repair", repair) else None,
    }


def _start_warm(algorithm: Any, progress: dict[str, Any]) -> None:
    """Rebuild the private state of a run from its progress, with its points as starting points."""
    problem, pending = algorithm.problem, algorithm._pending
    algorithm._space = Space(problem, progress["is_whole"], numpy_scalars=True)
    algorithm.display = algorithm.display or ResumableDisplay(
        algorithm.output, *progress["display"]
    )
    if algorithm.termination is None:
        algorithm.termination = stagnation(problem.n_obj, algorithm._patience())
        algorithm.termination.perc = progress["stagnation"]
    if progress["limits"] is not None:
        algorithm.repair = migrations.repair_within(problem, *progress["limits"])
    algorithm._read_budget()
    if algorithm.start_time is None:
        return
    evaluated, best, pending.generation, algorithm._views.evaluated = (
        [_points(each, problem) for each in progress[name]]
        for name in ("evaluated", "best", "generation", "last_generation")
    )
    known = evaluated[0]
    for points in (*evaluated[1:], *pending.generation, *best):
        known = Points.join([known, points.take(Memory(known).unseen(keys_of(points.X)))])
    for points in best:
        pending.consider(points)
    algorithm._known, pending.waiting = known, progress["waiting"]
    pending.handed_out, pending.n_eval_after = progress["handed_out"], progress["n_eval_after"]
    if algorithm.is_initialized:
        # The search that proposed the waiting points is gone. Only those that are out still count.
        pending.is_orphaned = pending.handed_out is not None
        pending.waiting = (
            pending.waiting[: len(pending.handed_out)] if pending.is_orphaned else None
        )
        algorithm._resume(known)


def _plain(points: Points) -> dict[str, Any]:
    """Turn points into arrays. `outputs` has the columns of F, G and H, and `Y` the raw outputs."""
    return {
        "X": points.X,
        "outputs": points.outputs,
        "Y": points.measured,
        "generation": points.generation,
        "others": points.extras,
    }


def _points(plain: dict[str, Any], problem: Any) -> Points:
    """Turn the arrays of `_plain` back into points."""
    widths = output_widths(problem)
    columns = np.split(plain["outputs"], np.cumsum(list(widths.values()))[:-1], axis=1)
    out = dict(zip(widths, columns, strict=True))
    if plain["Y"] is not None:
        out["Y"] = plain["Y"]
    points = Points.from_outputs(plain["X"], out, problem, plain["generation"])
    points.extras = plain["others"]
    return points
