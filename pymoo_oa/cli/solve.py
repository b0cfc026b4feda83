"""`pymoo-oa solve`: the best design for a fuzzy QFD model."""

import argparse
import json
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from pymoo.optimize import minimize

from pymoo_oa import EvaluationBudget
from pymoo_oa.algorithms import ALGORITHMS
from pymoo_oa.cli import UsageError, as_usage_error
from pymoo_oa.cli.paths import check_plot_file, printable, reading, save_plot, writing
from pymoo_oa.core import checks
from pymoo_oa.formats.cells import folded, readings
from pymoo_oa.formats.kinds import is_workbook
from pymoo_oa.problems import CarDoor, FuzzyQFD, ModelError
from pymoo_oa.problems.qfd.explanation import Explanation

EXACT, WHAT_IF = "exact", "what if"
METHODS = [*ALGORITHMS, EXACT]
CAR_DOOR = "car door (illustrative coefficients, not the paper's)"
HOW_TO_START = "; name a model file, or start one with: pymoo-oa template FILE"


@dataclass(frozen=True)
class Outcome:
    model: str
    algorithm: str
    seed: int | None
    n_eval: int
    found: Explanation
    exact: Explanation
    conflicts: list[list[str]]
    notes: tuple[str, ...]

    @property
    def gap(self) -> float:
        return max(0.0, self.exact.satisfaction - self.found.satisfaction)


class _Chosen(argparse.Action):
    """Tells an --algorithm that the user chose from the default, which a workbook overrides."""

    def __call__(self, parser: Any, args: Any, value: Any, option: Any = None) -> None:
        args.algorithm, args.is_chosen = value, True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "model", nargs="?", metavar="MODEL", help=f"a .toml or .xlsx file (default: the {CAR_DOOR})"
    )
    add(
        "--algorithm",
        type=_method,
        action=_Chosen,
        default="ICEA",
        metavar="NAME",
        help=f"{', '.join(METHODS)} (default: ICEA, or exact for a workbook)",
    )
    parser.set_defaults(is_chosen=False)
    add(
        "--evals",
        type=float,
        default=80_000,
        metavar="N",
        help="evaluations to spend (default: 80000)",
    )
    add("--seed", type=int, default=1, metavar="N", help="of the search (default: 1)")
    add(
        "--what-if",
        nargs="+",
        action="extend",
        metavar="NAME=VALUE",
        help="predict the ratings, the cost and λ for these engineering values",
    )
    add("--save", type=Path, metavar="FILE", help="also write the model to a .toml or .xlsx file")
    add("--force", action="store_true", help="let --save replace its FILE")
    add("--json", action="store_true", help="print JSON instead of text")
    add("--plot", type=Path, metavar="FILE", help="draw the design to a .png, .svg or .pdf file")


def run(args: argparse.Namespace) -> int:
    with as_usage_error(ValueError, OverflowError):
        evals = checks.whole_number("--evals", args.evals, minimum=1)
        checks.whole_number("--seed", args.seed, minimum=0)
    if args.plot is not None:
        check_plot_file(args.plot)
    if args.what_if and args.is_chosen and args.algorithm != EXACT:
        raise UsageError("--what-if is answered exactly; leave out --algorithm")
    with as_usage_error(ModelError), reading(args.model, HOW_TO_START):
        problem = CarDoor() if args.model is None else FuzzyQFD.from_file(args.model)
    method = args.algorithm if args.is_chosen or not is_workbook(args.model or "") else EXACT

    exact = found = problem.explain(problem.pareto_set(), within=1e-8)
    seed, n_eval = None, 0
    if args.what_if:
        with as_usage_error(ValueError):
            method, found = (
                WHAT_IF,
                problem.predict(_values(args.what_if, list(exact.design.index))),
            )
    if args.save is not None:
        if args.save.suffix.lower() in (".csv", ".tsv"):
            raise UsageError(f"--save {args.save}: end the name with .xlsx or .toml")
        with writing(args.save):
            problem.save(args.save, force=args.force)
        print(f"Wrote {args.save}", file=sys.stderr)
    if method in ALGORITHMS:
        algorithm, seed = ALGORITHMS[method](), args.seed
        budget = EvaluationBudget(evals)
        result = minimize(problem, algorithm, budget, seed=seed, return_least_infeasible=True)
        found, n_eval = problem.explain(result.X), result.algorithm.evaluator.n_eval
    model = args.model or CAR_DOOR
    outcome = Outcome(model, method, seed, n_eval, found, exact, problem.conflicts(), problem.notes)

    print(_json(outcome) if args.json else printable(_text(outcome)))
    if args.plot is not None:
        save_plot(partial(found.plot, title=f"{model}: {method}"), args.plot)
    return 0


def _method(name: str) -> str:
    for method in METHODS:
        if method.lower() == name.lower():
            return method
    raise argparse.ArgumentTypeError(f"{name!r} is unknown; {checks.suggestion(name, METHODS)}")


def _values(settings: list[str], names: list[str]) -> dict[str, float]:
    values, spelling = {}, {folded(name): name for name in names}
    for setting in settings:
        name, _, text = (part.strip() for part in setting.rpartition("="))
        numbers = readings(text)
        if not name or not numbers or ("," in text and len(numbers) > 1):
            raise ValueError(f"--what-if {setting}: write a name and a number, as in power=2.5")
        name = name if name in names else spelling.get(folded(name), name)
        if name in values:
            raise ValueError(f"--what-if gives {name} twice")
        values[name] = next(iter(numbers.values()))
    return values


def _text(outcome: Outcome) -> str:
    found, exact = outcome.found, outcome.exact
    method = {
        EXACT: "exact, by linear programming",
        WHAT_IF: "what if: your values, and the best of the rest for them",
    }.get(outcome.algorithm)
    is_search = method is None
    if is_search:
        method = f"{outcome.algorithm}, {outcome.n_eval:,} evaluations, seed {outcome.seed}"
    lines = [f"Model: {outcome.model}", *outcome.notes, f"Method: {method}", "", str(found)]
    lines.append(f"Exact λ = {exact.satisfaction:.10g}")
    if outcome.gap > 1e-9:
        lines[-1] += f", {outcome.gap:.2g} higher"
    if is_search and (outcome.gap > 1e-9 or (found.broken and not exact.broken)):
        lines += ["", "The search fell short. This is the exact design (--algorithm exact):"]
        lines += ["", str(exact)]
    if outcome.conflicts:
        lines += ["", "No design within the bounds satisfies this model."]
        for conflict in outcome.conflicts:
            heading = "In conflict with each other:" if len(conflict) > 1 else "Out of reach:"
            lines += [heading, *(f"  {name}" for name in conflict)]
        lines.append("Relax one of each list, or widen the bounds of its values, and solve again.")
    elif not exact.limiting:
        lines.append("Nothing limits the exact λ: every requirement can be met in full.")
    elif is_search and outcome.gap <= 1e-9:
        lines += ["The exact λ is limited by:", *(f"  {name}" for name in exact.limiting)]
    return "\n".join(lines)


def _json(outcome: Outcome) -> str:
    found = outcome.found
    report: dict[str, Any] = {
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
        "exact_design": outcome.exact.design["value"].to_dict(),
    }
    if len(found.limits):
        report["limits"] = found.limits[["value", "met"]].to_dict("index")
    if found.predicted is not None:
        report["predicted"] = found.predicted.to_dict()
    if outcome.notes:
        report["notes"] = outcome.notes
    return json.dumps(report, indent=2)
