"""The names of problems and algorithms: `name:option=value:option=value`, and ranges as `1..9`."""

import copy
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import reduce
from importlib import import_module
from pathlib import Path
from typing import Any

from pymoo.core.problem import Problem
from pymoo.problems import get_problem as get_pymoo_problem

from pymoo_oa import problems
from pymoo_oa.core import checks
from pymoo_oa.problems import cec2011
from pymoo_oa.problems.catalogue import PROBLEMS, listed_name

SUITES = {
    "bbob": ["bbob-f1..24:instance=1..5"],
    "bbob-mixint": ["bbob-mixint-f1..24:instance=1..5"],
    "bbob-constrained": ["bbob-constrained-f1..54:instance=1..5"],
    "bbob-biobj": ["bbob-biobj-f1..55:instance=1..5"],
    "cec2011": [f"cec2011-{number}" for number in cec2011.NUMBERS],
    "grouped": ["grouped-0..9"],
}
LONGEST_EXPANSION = 10_000

# For suggestions only: pymoo keeps its own list inside a function.
_PYMOO_PROBLEMS = (
    *("ackley", "cantilevered_beam", "griewank", "himmelblau", "pressure_vessel", "rastrigin"),
    *("rosenbrock", "schwefel", "sphere", "zakharov", *(f"g{i}" for i in range(1, 25))),
    *("bnh", "carside", "kursawe", "osy", "srn", "tnk", "truss2d", "zdt1", "dtlz2", "wfg4"),
)
_OPTION = re.compile(r"(.+):([A-Za-z_]\w*)=([^:]*)")
_IMPORT = re.compile(r"[^\W\d][\w.]*:[^\W\d][\w.]*")
_RANGE = re.compile(r"([A-Za-z]*)(\d+)\.\.\1?(\d+)")  # f1..9 and f1..f9 alike
_folders_added: set[str] = set()


@dataclass(frozen=True)
class Name:
    """A parsed name. As a string it has one spelling, whatever the order of its options."""

    base: str
    options: Mapping[str, Any]

    @classmethod
    def parse(cls, text: str) -> "Name":
        base, options = text.strip(), {}
        while match := _OPTION.fullmatch(base):
            base, key = match[1], match[2]
            if key in options:
                raise ValueError(f"{text}: the option {key} is given twice")
            options[key] = _literal(match[3])
        return cls(base, options)

    def __str__(self) -> str:
        return self.base + "".join(f":{key}={self.options[key]}" for key in sorted(self.options))

    @property
    def is_file(self) -> bool:
        return self.base.lower().endswith(".toml") or "/" in self.base or "\\" in self.base

    @property
    def is_import(self) -> bool:
        return not self.is_file and _IMPORT.fullmatch(self.base) is not None


def _literal(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)


def split_label(text: str) -> tuple[str | None, str]:
    """Split `LABEL=NAME` in two. The label may hold "=" too, and so may the name's options."""
    base = Name.parse(text).base
    label, equals, _ = base.rpartition("=")
    if not equals or os.path.isfile(base):
        return None, text
    if not label.strip():
        raise ValueError(f"{text}: the label before = is empty")
    return label.strip(), text.strip()[len(label) + 1 :].strip()


def expand(names: Iterable[str]) -> list[Name]:
    """Parse `names`, and replace each suite and each range by its members."""
    expanded: list[Name] = []
    for text in names:
        name = Name.parse(text)
        if suite := SUITES.get(name.base.lower().replace("_", "-")):
            members = map(Name.parse, suite)
            expanded += expand(str(Name(m.base, {**m.options, **name.options})) for m in members)
            continue
        texts = [str(name)]
        while not name.is_file and (found := _RANGE.search(texts[0])):
            numbers = range(int(found[2]), int(found[3]) + 1)
            if not 0 < len(texts) * (numbers.stop - numbers.start) <= LONGEST_EXPANSION:
                raise ValueError(
                    f"{text}: a range must rise, and give at most {LONGEST_EXPANSION:,} names"
                )
            texts = [_RANGE.sub(f"{found[1]}{i}", each, count=1) for each in texts for i in numbers]
        expanded += map(Name.parse, texts)
    return expanded


def problem_name(name: Name, n_var: int | None = None) -> Name:
    """Return the spelling under which a study stores a problem."""
    if name.is_file:
        name = replace(name, base=Path(name.base).as_posix())
    elif not name.is_import:
        name = replace(name, base=listed_name(name.base) or name.base.lower())
    return name if n_var is None else replace(name, options={"n_var": n_var, **name.options})


def resolve_problem(name: str, n_var: int | None = None, *, directory: str = ".") -> Problem:
    """Build a problem from its name. Whatever is wrong with the name raises `ValueError`.

    The name is one of ours or pymoo's in any letter case, a model file, or `module:object`, with
    options as in "f7:outer=griewank". Files and modules are looked for from `directory`.
    """
    parsed = problem_name(Name.parse(name), n_var)
    if parsed.is_file:
        if parsed.options:
            raise ValueError(f"{parsed}: a model file takes no options")
        path = Path(directory, parsed.base)
        if not path.is_file():
            raise ValueError(f"there is no model file {parsed.base}")
        return problems.FuzzyQFD.from_toml(path)
    if parsed.is_import:
        with blamed_on(parsed):
            return instantiate(import_object(parsed.base, directory), Problem, parsed.options)
    if parsed.base in PROBLEMS:
        with blamed_on(parsed):
            return problems.get_problem(parsed.base, **parsed.options)
    if parsed.base in SUITES or _RANGE.search(str(parsed)):
        raise ValueError(f"{name} names several problems; choose one, such as {expand([name])[0]}")
    if not _is_pymoo_problem(parsed.base):
        known = [*PROBLEMS, *SUITES, *_PYMOO_PROBLEMS]
        raise ValueError(f"unknown problem {parsed.base!r}; {nearest(parsed.base, known)}")
    with blamed_on(parsed):
        problem = get_pymoo_problem(parsed.base, **parsed.options)
        ignored = [key for key in parsed.options if key in problem.data]
        if ignored:  # pymoo keeps the keywords that it has no use for
            raise TypeError(f"it has no option {ignored[0]}")
        return problem


def _is_pymoo_problem(base: str) -> bool:
    if base.startswith("bbob-"):  # pymoo would look for COCO
        return False
    try:
        get_pymoo_problem(base)
    except Exception as error:  # pymoo raises a bare Exception for an unknown name
        return "not found" not in str(error)
    return True


def nearest(word: str, known: list[str]) -> str:
    """Suggest the nearest known names, or say where to find them all if none is near."""
    hint = checks.suggestion(word, known)
    return hint if len(hint) < 200 else "see `pymoo-oa compare --help` for the names"


def import_object(reference: str, directory: str) -> Any:
    """Import the object that "module:object" names. The module may lie in `directory`."""
    module, _, attribute = reference.partition(":")
    look_in(directory)
    return reduce(getattr, attribute.split("."), import_module(module))


def look_in(directory: str) -> None:
    """Let modules be found in `directory`, ahead of the folders of earlier studies."""
    folder = str(Path(directory).resolve())
    if folder in _folders_added or folder not in sys.path:
        _folders_added.add(folder)
        sys.path[:] = [each for each in sys.path if each != folder]
        earlier = (place for place, each in enumerate(sys.path) if each in _folders_added)
        sys.path.insert(next(earlier, len(sys.path)), folder)


def instantiate(source: Any, kind: type, options: Mapping[str, Any]) -> Any:
    """Make an object of the class `kind` from an instance, a class or a function that makes one."""
    if isinstance(source, kind):
        if options:
            raise TypeError("an instance takes no options; name its class instead")
        return _fresh(source)
    made = source(**options) if callable(source) else source
    if not isinstance(made, kind):
        raise TypeError(f"expected a pymoo {kind.__name__}, got {type(made).__name__}")
    return made


def _fresh(instance: Any) -> Any:
    """Copy an object if that can be done faithfully, so that no run inherits another's state."""
    if getattr(instance, "exclude_from_serialization", None):
        return instance
    runners = [getattr(each, "elementwise_runner", None) for each in problems_in(instance)]
    try:
        return copy.deepcopy(instance, {id(each): each for each in runners})  # or they lose pools
    except Exception:  # it holds a lock, a process or the like
        return instance


def problems_in(value: Any) -> list[Problem]:
    """List the pymoo problems in a value: itself if it is one, and all that it wraps."""
    found: dict[int, Problem] = {}
    waiting = [value]
    while waiting:
        if isinstance(each := waiting.pop(), Problem) and id(each) not in found:
            found[id(each)] = each
            waiting += vars(each).values()
    return list(found.values())


@contextmanager
def blamed_on(name: object) -> Iterator[None]:
    """Turn any error from building `name`, which may run a user's code, into a `ValueError`."""
    try:
        yield
    except (TypeError, ValueError, ImportError) as error:
        raise ValueError(f"{name}: {error}") from error
    except Exception as error:
        raise ValueError(f"{name}: {type(error).__name__}: {error}") from error
