"""What a study asks for, and whether a request fits a folder that is already in use."""

import math
import platform
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from pymoo_oa.core import checks
from pymoo_oa.experiments.study.names import Name, nearest
from pymoo_oa.experiments.study.revisions import is_unaffected, revision_of
from pymoo_oa.experiments.study.run import StudyRun
from pymoo_oa.experiments.study.scores import Yardstick

PACKAGES = (
    *("pymoo-oa", "pymoo", "numpy", "scipy", "cma", "ioh", "minionpy", "coco-experiment"),
    *("DFO-LS", "PyNomadBBO", "optuna"),
)


class StudyError(ValueError):
    """A request that a study refuses, before any run starts."""


class StudyWarning(UserWarning):
    """Something that a study goes on with, but that its user should know."""


@dataclass(frozen=True)
class ProblemSettings:
    """What a study knows of one problem, and how many runs it wants on it."""

    evals: int
    n_var: int
    optimum: float | None
    fingerprint: str
    runs: dict[str, int]  # by algorithm; the seeds are 1 … runs
    n_obj: int = 1
    yardstick: Yardstick | None = None  # if something is known of its front

    def is_same_problem(self, other: "ProblemSettings") -> bool:
        if self.optimum is None or other.optimum is None:
            same_optimum = self.optimum is other.optimum
        else:  # a solver's last digits differ between machines
            same_optimum = math.isclose(self.optimum, other.optimum, rel_tol=1e-9, abs_tol=1e-12)
        return same_optimum and self.fingerprint == other.fingerprint


@dataclass(frozen=True)
class Settings:
    """What a study's folder is meant to hold, as `study.json` has it."""

    kind: str  # "compare", "reproduce" or "benchmark"
    problems: dict[str, ProblemSettings]
    algorithms: dict[str, str]  # the fingerprint of each
    versions: list[dict[str, str]]  # one entry for each set of packages that has added runs
    reference: str | None = None  # the algorithm that the others are tested against
    revisions: dict[str, int] = field(default_factory=dict)  # where the fingerprint is no name

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Settings":
        problems = {}
        for name, entry in stored["problems"].items():
            yardstick = entry.get("yardstick") and Yardstick(**entry["yardstick"])
            problems[name] = ProblemSettings(**entry | {"yardstick": yardstick})
        return replace(cls(**stored), problems=problems)

    def planned(self) -> Iterator[tuple[str, str, int]]:
        for problem, entry in self.problems.items():
            for algorithm in self.algorithms:
                for seed in range(1, entry.runs.get(algorithm, 0) + 1):
                    yield problem, algorithm, seed

    def is_earlier(self, run: StudyRun) -> bool:
        """Return whether a run's algorithm has changed since the run was stored."""
        name = self.algorithms[run.algorithm]
        latest = max(revision_of(name), self.revisions.get(run.algorithm, 1))
        return run.revision < latest and not is_unaffected(name, run.revision, run.x)

    def extended(self, request: "Settings", done: Collection[tuple[str, str, int]]) -> "Settings":
        """Add the problems, algorithms and runs of `request`, if the runs `done` still fit.

        A pairing that has no finished run, and is not asked for again, is dropped.
        """
        if conflict := self._conflict(request, done):
            raise StudyError(f"{conflict}; use another folder")
        begun = {(problem, algorithm) for problem, algorithm, _ in done}
        problems = {}
        for name, entry in (self.problems | request.problems).items():
            before = self.problems[name].runs if name in self.problems else {}
            runs = {key: count for key, count in before.items() if (name, key) in begun}
            for key, count in entry.runs.items() if name in request.problems else ():
                runs[key] = max(count, runs.get(key, 0))
            if runs:
                problems[name] = replace(entry, runs=runs)
        used = {key for entry in problems.values() for key in entry.runs}
        known = self.algorithms | request.algorithms
        algorithms = {key: fingerprint for key, fingerprint in known.items() if key in used}
        kept = {key: n for key, n in self.revisions.items() if key in used - {*request.algorithms}}
        revisions = kept | request.revisions
        return replace(self, problems=problems, algorithms=algorithms, revisions=revisions)

    def with_reference(self, name: str | None) -> "Settings":
        if name is None:
            return self
        if (label := _find(name, self.algorithms)) is None:
            hint = checks.suggestion(name, self.algorithms)
            raise StudyError(f"the reference {name!r} is not an algorithm of the study; {hint}")
        return replace(self, reference=label)

    def label_of(self, name: str) -> str:
        if (label := _find(name, known := [*self.algorithms, *self.problems])) is None:
            raise StudyError(f"the study has no {name!r} to label; {nearest(name, known)}")
        return label

    def relabelled(self, new: Mapping[str, str]) -> "Settings":
        def renamed(entries: dict[str, Any]) -> dict[str, Any]:
            result = {new.get(key, key): value for key, value in entries.items()}
            if len(result) < len(entries):
                raise StudyError("two problems or algorithms would have the same label")
            return result

        problems = {key: replace(p, runs=renamed(p.runs)) for key, p in self.problems.items()}
        return replace(
            self,
            problems=renamed(problems),
            algorithms=renamed(self.algorithms),
            revisions=renamed(self.revisions),
            reference=self.reference and new.get(self.reference, self.reference),
        )

    def with_installed_versions(self) -> "Settings":
        installed = installed_versions()
        is_new = installed not in self.versions
        return replace(self, versions=[*self.versions, installed]) if is_new else self

    def _conflict(self, request: "Settings", done: Collection[tuple[str, str, int]]) -> str | None:
        if request.kind != self.kind:
            return f"the folder holds a study made by {self.kind}, not {request.kind}"
        used_problems, used_algorithms = {key[0] for key in done}, {key[1] for key in done}
        for name, new in request.problems.items():
            # A comparison has one budget; the other kinds have one for each problem.
            first = next(iter(self.problems.values())) if self.kind == "compare" else new
            old = self.problems.get(name, first)
            if new.evals != old.evals:
                return f"the folder's runs have {old.evals:,} evaluations, not {new.evals:,}"
            if name in used_problems and not new.is_same_problem(old):
                return f"the problem {name} has changed since its runs were stored"
        for name, fingerprint in request.algorithms.items():
            if name in used_algorithms and fingerprint != self.algorithms[name]:
                return f"the settings of {name} have changed since its runs were stored"
        for labels in (self.problems | request.problems, self.algorithms | request.algorithms):
            seen: dict[str, str] = {}
            for label in labels:  # on Windows and macOS they would share their files
                if seen.setdefault(label.lower(), label) != label:
                    return f"{label} and {seen[label.lower()]} differ only in letter case"
        return None


def _find(name: str, labels: Collection[str]) -> str | None:
    spellings = [name.lower()]
    with suppress(ValueError):  # a label need not parse
        spellings.append(str(Name.parse(name)).lower())
    return next((label for each in spellings for label in labels if label.lower() == each), None)


def installed_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in PACKAGES:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return versions
