"""`pymoo-oa solve`: the best design for a fuzzy QFD model."""

import argparse
import json
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from pymoo.optimize import minimize

from pymoo_oa import EvaluationBudget
from pymoo_oa.algorithms import ALGORITHMS
from pymoo_oa.cli import UsageError, as_usage_error
from pymoo_oa.cli.paths import (
    add_figure_arguments,
    check_figure_files,
    printable,
    reading,
    save_page,
    save_plot,
    writing,
)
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
class Solution:
    """The design that was found for a model, beside the exact one."""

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
    """Records that the user chose the --algorithm, since a workbook has another default."""

    def __call__(self, parser: Any, args: Any, value: Any, option: Any = None) -> None:
        args.algorithm, args.is_chosen = value, True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    models = f"a .toml or .xlsx file (default: the {CAR_DOOR})"
    add("model", nargs="?", metavar="MODEL", help=models)
    add(
        "--algorithm",
        type=_method,
        action=_Chosen,
        default="ICEA",
        metavar="NAME",
        help=f"{', '.join(METHODS)} (default: ICEA, or exact for a workbook)",
    )
    parser.set_defaults(is_chosen=False)
    evals = "evaluations to spend (default: 80000)"
    add("--evals", type=float, default=80_000, metavar="N", help=evals)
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
    add_figure_arguments(parser, "the design")


def run(args: argparse.Namespace) -> int:
    with as_usage_error(ValueError, OverflowError):
        evals = checks.whole_number("--evals", args.evals, minimum=1)
        checks.whole_number("--seed", args.seed, minimum=0)
    check_figure_files(args)
    if args.what_if and args.is_chosen and args.algorithm != EXACT:
        raise UsageError("--what-if is answered exactly; leave out --algorithm")
    with as_usage_error(ModelError), reading(args.model, HOW_TO_START):
        problem = CarDoor() if args.model is None else FuzzyQFD.from_file(args.model)
    method = args.algorithm if args.is_chosen or not is_workbook(args.model or "") else EXACT

    exact = found = problem.explain(problem.pareto_set(), within=1e-8)
    seed, n_eval = None, 0
    if args.what_if:
        with as_usage_error(ValueError):
            values = _values(args.what_if, list(exact.design.index))
            method, found = WHAT_IF, problem.predict(values)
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
    solution = Solution(
        model, method, seed, n_eval, found, exact, problem.conflicts(), problem.notes
    )

    print(_json(solution) if args.json else printable(_text(solution)))
    if args.plot is not None:
        save_plot(partial(found.plot, title=f"{model}: {method}"), args.plot)
    if args.html is not None:
        save_page(_parts(solution), args.html)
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


def _introduction(solution: Solution) -> list[str]:
    method = {
        EXACT: "exact, by linear programming",
        WHAT_IF: "what if: your values, and the best of the rest for them",
    }.get(solution.algorithm)
    search = f"{solution.algorithm}, {solution.n_eval:,} evaluations, seed {solution.seed}"
    return [f"Model: {solution.model}", *solution.notes, f"Method: {method or search}"]


def _text(solution: Solution) -> str:
    lines = [*_introduction(solution), "", solution.found, *_against_exact(solution)]
    return "\n".join(map(str, lines))


def _against_exact(solution: Solution) -> list[str | Explanation]:
    """Say how a design compares with the exact one, and what limits that or rules it out."""
    found, exact, is_search = solution.found, solution.exact, solution.algorithm in ALGORITHMS
    higher = f", {solution.gap:.2g} higher" * (solution.gap > 1e-9)
    lines: list[str | Explanation] = [f"Exact λ = {exact.satisfaction:.10g}{higher}"]
    if is_search and (solution.gap > 1e-9 or (found.broken and not exact.broken)):
        lines += ["", "The search fell short. This is the exact design (--algorithm exact):"]
        lines += ["", exact]
    if solution.conflicts:
        lines += ["", "No design within the bounds satisfies this model."]
        for conflict in solution.conflicts:
            heading = "In conflict with each other:" if len(conflict) > 1 else "Out of reach:"
            lines += [heading, *(f"  {name}" for name in conflict)]
        lines.append("Relax one of each list, or widen the bounds of its values, and solve again.")
    elif not exact.limiting:
        lines.append("Nothing limits the exact λ: every requirement can be met in full.")
    elif is_search and solution.gap <= 1e-9:
        lines += ["The exact λ is limited by:", *(f"  {name}" for name in exact.limiting)]
    return lines


def _parts(solution: Solution) -> Iterator[Any]:
    from pymoo_oa.problems.qfd.plot import plot_explanation  # matplotlib is slow to load
    from pymoo_oa.reports.parts import Heading, Paragraph, Picture, ReportTable

    def design(found: Explanation, name: str) -> Iterator[Any]:
        cost = "" if found.cost is None else f", at a cost of {found.cost:.6g}"
        yield Heading(f"The {name}: λ = {found.satisfaction:.4g}{cost}")
        draw: Any = partial(plot_explanation, found, "")
        yield Picture(name, "Each value within its bounds, and each membership against λ", draw)
        tables = {"design": found.design, "memberships": found.memberships, "limits": found.limits}
        if found.predicted is not None:
            tables["predicted"] = found.predicted.to_frame("predicted rating")
        for title, table in tables.items():
            if len(table):
                yield ReportTable(f"{name} {title}", table.reset_index(names=title), digits=6)

    yield Heading("Fuzzy QFD", 1)
    yield from map(Paragraph, _introduction(solution))
    yield from design(solution.found, "design")
    for line in filter(None, _against_exact(solution)):
        yield from [Paragraph(line)] if isinstance(line, str) else design(line, "exact design")


def _json(solution: Solution) -> str:
    found = solution.found
    report: dict[str, Any] = {
        "model": solution.model,
        "algorithm": solution.algorithm,
        "seed": solution.seed,
        "n_eval": solution.n_eval,
        "lambda": found.satisfaction,
        "exact_lambda": solution.exact.satisfaction,
        "gap": solution.gap,
        "design": found.design["value"].to_dict(),
        "units": found.design["unit"].to_dict(),
        "cost": found.cost,
        "memberships": found.memberships["membership"].to_dict(),
        "limiting": found.limiting,
        "exact_limiting": solution.exact.limiting,
        "conflicts": solution.conflicts,
        "exact_design": solution.exact.design["value"].to_dict(),
    }
    if len(found.limits):
        report["limits"] = found.limits[["value", "met"]].to_dict("index")
    if found.predicted is not None:
        report["predicted"] = found.predicted.to_dict()
    if solution.notes:
        report["notes"] = solution.notes
    return json.dumps(report, indent=2)
