"""Turning names into a study's checked settings, so that a mistake shows before any run starts."""

import copy
import hashlib
import json
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from pymoo_oa.algorithms import ALGORITHMS
from pymoo_oa.core import checks
from pymoo_oa.core.composite import Composite
from pymoo_oa.experiments.study.encoding import Variables
from pymoo_oa.experiments.study.names import Name, blamed_on, expand, problem_name, split_label
from pymoo_oa.experiments.study.optima import optimum_of, yardstick_of
from pymoo_oa.experiments.study.peers import Peer
from pymoo_oa.experiments.study.revisions import revision_of
from pymoo_oa.experiments.study.run import Entrant, PlannedRun
from pymoo_oa.experiments.study.settings import ProblemSettings, Settings
from pymoo_oa.experiments.study.solvers import algorithm_name
from pymoo_oa.migrations import fingerprinted_attributes

Names = str | Iterable[str] | Mapping[str, Any]

MOST_RUNS = 1_000_000


@dataclass(frozen=True)
class Block:
    """A part of a study in which every algorithm runs on every problem, with one budget."""

    problems: list[Entrant]
    algorithms: list[Entrant]
    runs: int
    evals: int

    @classmethod
    def of(
        cls, problems: Names, algorithms: Names, runs: int, evals: int, n_var: int | None = None
    ) -> "Block":
        return cls(
            _entrants("problems", problems, lambda name: problem_name(name, n_var)),
            _entrants("algorithms", algorithms, algorithm_name),
            checks.whole_number("runs", runs, minimum=1),
            checks.whole_number("evals", evals, minimum=1),
        )


def _entrants(what: str, names: Names, spell: Callable[[Name], Name]) -> list[Entrant]:
    if isinstance(names, Mapping):
        sources = {
            str(label): str(spell(Name.parse(source))) if isinstance(source, str) else source
            for label, source in names.items()
        }
    else:
        listed = names.split() if isinstance(names, str) else names
        texts: list[Any] = list(listed) if isinstance(listed, Iterable) else [listed]
        if not all(isinstance(text, str | os.PathLike) for text in texts):
            raise TypeError(f"{what} must be names, or a dict that gives each object a label")
        sources = {}
        for label, text in map(split_label, map(os.fspath, texts)):
            for name in map(str, map(spell, expand([text]))):
                if sources.setdefault(label or name, name) != name:
                    raise ValueError(f"the label {label or name!r} stands for several {what}")
    if not sources:
        raise ValueError(f"{what} is empty; name at least one")
    return [Entrant(label, source, os.getcwd()) for label, source in sources.items()]


def plan(
    kind: str, blocks: Iterable[Block], slack: float = 0.0
) -> tuple[Settings, list[PlannedRun]]:
    """Build every problem and algorithm once, and list the runs, all first seeds first."""
    problems, algorithms, revisions, jobs = {}, {}, {}, []
    for block in blocks:
        if len(block.problems) * len(block.algorithms) * block.runs > MOST_RUNS:
            raise ValueError(
                f"a study holds at most {MOST_RUNS:,} runs; are runs and evals swapped?"
            )
        built = {each.label: each.algorithm() for each in block.algorithms}
        for each in block.algorithms:
            algorithms[each.label] = _algorithm_fingerprint(each, built[each.label])
            revisions[each.label] = max(map(revision_of, (each.source, built[each.label])))
        for entrant in block.problems:
            problem = entrant.problem()
            _check(entrant.label, problem)
            for label, algorithm in built.items():
                with blamed_on(f"{label} on {entrant.label}"):
                    _check_pairing(algorithm, problem)
            with blamed_on(entrant.label):
                optimum, yardstick = optimum_of(problem), yardstick_of(problem)
            runs = {algorithm.label: block.runs for algorithm in block.algorithms}
            problems[entrant.label] = ProblemSettings(
                *(block.evals, int(problem.n_var), optimum, _fingerprint(entrant, problem), runs),
                *(int(problem.n_obj), yardstick),
            )
            jobs += [
                PlannedRun(
                    entrant,
                    algorithm,
                    seed,
                    block.evals,
                    optimum,
                    revisions[algorithm.label],
                    slack,
                    has_start=kind == "benchmark",
                )
                for algorithm in block.algorithms
                for seed in range(1, block.runs + 1)
            ]
    unnamed = {key: n for key, n in revisions.items() if n > revision_of(algorithms[key])}
    settings = Settings(kind, problems, algorithms, [], revisions=unnamed)
    # In this order the time remaining is soon known, and an unfinished study is balanced.
    return settings, sorted(jobs, key=lambda job: job.seed)


def _check(label: str, problem: Problem) -> None:
    with blamed_on(label):
        variables = Variables(problem)
    low, high = variables.low, variables.high
    if low is None or high is None or not np.isfinite([low, high]).all():
        raise ValueError(f"{label} needs finite bounds xl and xu")
    if np.any(low > high):
        raise ValueError(f"{label} has a lower bound xl above its upper bound xu")


def _check_pairing(algorithm: Algorithm | Peer, problem: Problem) -> None:
    """Raise an error, without evaluating anything, if the algorithm cannot take the problem."""
    if isinstance(algorithm, Peer):
        return algorithm.check(problem)
    if algorithm.problem is not None:
        raise ValueError("the algorithm is already set up for a problem; pass a new one")
    if problem.n_obj > 1 and type(algorithm).__module__.startswith("pymoo.algorithms.soo."):
        raise ValueError(f"it takes one objective, not {problem.n_obj}; try NSGA-II or IGEA")
    if type(algorithm) in ALGORITHMS.values():
        copy.deepcopy(algorithm).setup(problem)


def _fingerprint(entrant: Entrant, problem: Problem) -> str:
    """Digest a problem's shape, and a model file's text. A change to a user's code goes unseen."""
    variables = Variables(problem)
    # A Composite may learn the number of its constraints at any time.
    n_constraints = (
        problem.has_constraints() if isinstance(problem, Composite) else problem.n_constr
    )
    facts = [variables.low.tolist(), variables.high.tolist(), int(n_constraints)]
    if problem.n_obj > 1:
        facts.append(int(problem.n_obj))
    if variables.mixed is not None:
        facts += [_describe(each) for each in (variables.keys, variables.whole)]
        facts += [_describe(list(options)) for options in variables.mixed.options.values()]
    if entrant.source != entrant.label:
        facts.append(entrant.source if isinstance(entrant.source, str) else type(problem).__name__)
    if isinstance(entrant.source, str) and (name := Name.parse(entrant.source)).is_file:
        facts.append(Path(entrant.directory, name.base).read_bytes().replace(b"\r", b"").hex())
    return _digest(facts)


def _algorithm_fingerprint(entrant: Entrant, algorithm: object) -> str:
    if isinstance(entrant.source, str) and not Name.parse(entrant.source).is_import:
        return entrant.source
    return _digest(_describe(algorithm))


def _describe(value: Any, depth: int = 5) -> Any:
    """List the classes and plain attributes within `value`, which are the same in any process."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if depth and isinstance(value, list | tuple):
        return [_describe(item, depth - 1) for item in value]
    attributes = value if isinstance(value, dict) else fingerprinted_attributes(value)
    parts = {str(key): _describe(item, depth - 1) for key, item in attributes.items() if depth}
    return [getattr(value, "__name__", type(value).__name__), parts]


def _digest(facts: Any) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:16]
