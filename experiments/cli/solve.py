"""`pymoo-oa solve`: the best design for a fuzzy QFD model."""

import argparse
import json
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from pymoo.optimize import minimize

from pymoo_oa import EvaluationBudget
from pymoo_oa.algorithms import ALGORITHMS
from pymoo_oa.core import checks
from pymoo_oa.experiments.cli import UsageError, as_usage_error
from pymoo_oa.problems import CarDoor, FuzzyQFD, ModelError
from pymoo_oa.problems.qfd.explanation import Explanation

EXACT = "exact"
METHODS = [*ALGORITHMS, EXACT]
CAR_DOOR = "car door (illustrative coefficients, not the paper's)"


@dataclass(frozen=True)
class Outcome:
    model: str
    algorithm: str
    seed: int | None
    n_eval: int
    found: Explanation
    exact: Explanation
    conflicts: list[list[str]]

    @property
    def gap(self) -> float:
        return max(0.0, self.exact.satisfaction - self.found.satisfaction)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", nargs="?", metavar="MODEL.toml", help=f"default: the {CAR_DOOR}")
    add(
        "--algorithm",
        type=_method,
        default="ICEA",
        metavar="NAME",
        help=f"{', '.join(METHODS)} (default: ICEA)",
    )
    add(
        "--evals",
        type=float,
        default=80_000,
        metavar="N",
        help="evaluations to spend (default: 80000)",
    )
    add("--seed", type=int, default=1, metavar="N", help="of the search (default: 1)")
    add("--json", action="store_true", help="print JSON instead of text")
    add("--plot", type=Path, metavar="FILE", help="draw the design to a .png, .svg or .pdf file")


def run(args: argparse.Namespace) -> int:
    with as_usage_error(ValueError, OverflowError):
        evals = checks.whole_number("--evals", args.evals, minimum=1)
        checks.whole_number("--seed", args.seed, minimum=0)
    if args.plot is not None:
        check_plot_file(args.plot)
    problem = _load(args.model)

    exact = found = problem.explain(problem.pareto_set(), within=1e-8)
    seed, n_eval = None, 0
    if args.algorithm != EXACT:
        algorithm, seed = ALGORITHMS[args.algorithm](), args.seed
        result = minimize(problem, algorithm, EvaluationBudget(evals), seed=seed)
        found, n_eval = problem.explain(result.X), result.algorithm.evaluator.n_eval
    model = args.model or CAR_DOOR
    outcome = Outcome(model, args.algorithm, seed, n_eval, found, exact, problem.conflicts())

    print(_json(outcome) if args.json else _printable(_text(outcome)))
    if args.plot is not None:
        save_plot(partial(found.plot, title=f"{model}: {args.algorithm}"), args.plot)
    return 0


def _method(name: str) -> str:
    for method in METHODS:
        if method.lower() == name.lower():
            return method
    raise argparse.ArgumentTypeError(f"{name!r} is unknown; {checks.suggestion(name, METHODS)}")


def _load(path: str | None) -> FuzzyQFD:
    try:
        return CarDoor() if path is None else FuzzyQFD.from_toml(path)
    except ModelError as error:
        raise UsageError(error) from None
    except OSError as error:
        raise UsageError(
            f"cannot read {path!r}: {error.strerror}; "
            "name a model file, or start one with: pymoo-oa template FILE"
        ) from None


def check_plot_file(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
        raise UsageError(f"--plot {path}: end the name with .png, .svg, .pdf or .jpg")
    if path.is_dir() or not path.parent.is_dir():
        raise UsageError(f"--plot {path}: name a file in a folder that exists")


def save_plot(draw: Callable[[], Any], path: Path) -> None:
    from matplotlib import pyplot

    pyplot.switch_backend("agg")  # a file needs no display
    verb, figure = "Replaced" if path.exists() else "Wrote", draw()
    figure.savefig(path)
    pyplot.close(figure)
    print(f"{verb} {path}", file=sys.stderr)


def _text(outcome: Outcome) -> str:
    found, exact = outcome.found, outcome.exact
    method = "exact, by linear programming"
    if outcome.algorithm != EXACT:
        method = f"{outcome.algorithm}, {outcome.n_eval:,} evaluations, seed {outcome.seed}"
    lines = [f"Model: {outcome.model}", f"Method: {method}", "", str(found)]
    lines.append(f"Exact λ = {exact.satisfaction:.10g}")
    if outcome.gap > 1e-9:
        lines[-1] += f", {outcome.gap:.2g} higher; --algorithm exact gives that design"
    if outcome.conflicts:
        lines += ["", "No design within the bounds satisfies this model."]
        for conflict in outcome.conflicts:
            heading = "In conflict with each other:" if len(conflict) > 1 else "Out of reach:"
            lines += [heading, *(f"  {name}" for name in conflict)]
        lines.append("Relax one of each list, or widen the bounds of its values, and solve again.")
    elif not exact.limiting:
        lines.append("Nothing limits the exact λ: every requirement can be met in full.")
    elif outcome.algorithm != EXACT:
        lines += ["The exact λ is limited by:", *(f"  {name}" for name in exact.limiting)]
    return "\n".join(lines)


def _printable(text: str) -> str:
    has_lambda = "λ".encode(sys.stdout.encoding or "utf-8", "ignore")
    return text if has_lambda else text.replace("λ", "lambda")


def _json(outcome: Outcome) -> str:
    found = outcome.found
    report = {
        "model": outcome.model,
        "algorithm": outcome.algorithm,
        "seed": outcome.seed,
        "n_eval": outcome.n_eval,
        "lambda": found.satisfaction,
        "exact_lambda": outcome.exact.satisfaction,
        "gap": outcome.gap,
        "design": found.design["value"].to_dict(),
        "units": found.design["unit"].to_dict(),
        "cost": found.cost,
        "memberships": found.memberships["membership"].to_dict(),
        "limiting": found.limiting,
        "exact_limiting": outcome.exact.limiting,
        "conflicts": outcome.conflicts,
    }
    return json.dumps(report, indent=2)
