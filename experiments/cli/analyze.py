"""`pymoo-oa analyze`: which variables of a problem interact."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_oa import analyze_interactions, checks
from pymoo_oa.experiments.cli import UsageError
from pymoo_oa.experiments.cli.solve import check_plot_file
from pymoo_oa.experiments.names import blamed_on, resolve_problem
from pymoo_oa.interactions.result import InteractionAnalysis


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "problem",
        metavar="PROBLEM",
        help="as for compare: f1, car_door, MODEL.toml, module:object, …",
    )
    add("--n-var", type=int, metavar="N", help="variables, where the problem lets you choose")
    add("--max-evals", "--evals", type=float, metavar="N", help="a hard limit (default: by size)")
    add("--fdr", type=float, default=0.01, metavar="RATE", help="under noise (default: 0.01)")
    add("--seed", type=int, default=1, metavar="N", help="of the points (default: 1)")
    add("--json", action="store_true", help="print everything as JSON, instead of a summary")
    add("--plot", type=Path, metavar="FILE", help="draw the result to a .png, .svg or .pdf file")


def run(args: argparse.Namespace) -> int:
    try:
        if args.max_evals is not None:
            checks.whole_number("--max-evals", args.max_evals, minimum=1)
        checks.whole_number("--seed", args.seed, minimum=0)
        if not 0 < args.fdr < 1:
            raise ValueError(f"--fdr must lie between 0 and 1, as 0.01 does, not {args.fdr}")
        if args.plot is not None:
            check_plot_file(args.plot)
        problem = resolve_problem(args.problem, args.n_var)
    except ValueError as error:
        raise UsageError(error) from None
    try:
        with blamed_on(args.problem):
            analysis = analyze_interactions(
                problem, seed=args.seed, max_evals=args.max_evals, fdr=args.fdr
            )
    except ValueError as error:
        raise UsageError(error) from None

    print(_json(analysis) if args.json else analysis)
    if args.plot is not None:
        _save_plot(analysis, args.plot)
    return 0


def _save_plot(analysis: InteractionAnalysis, path: Path) -> None:
    from matplotlib import pyplot

    pyplot.switch_backend("agg")  # a file needs no display
    verb, figure = "Replaced" if path.exists() else "Wrote", analysis.plot()
    figure.savefig(path)
    pyplot.close(figure)
    print(f"{verb} {path}", file=sys.stderr)


def _json(analysis: InteractionAnalysis) -> str:
    def plain(table: Any, orient: str) -> Any:
        known = table.astype(object).where(table.notna() & ~table.isin([np.inf, -np.inf]), None)
        return known.to_dict() if orient == "series" else known.to_dict(orient)

    report = {
        "names": analysis.names,
        "groups": analysis.groups,
        "groups_decided": analysis.groups_decided,
        "n_undecided": int(analysis.undecided.sum()) // 2,
        "n_eval": analysis.n_eval,
        "n_failed": analysis.n_failed,
        "noise": plain(analysis.noise, "series"),
        "links": plain(analysis.links, "records"),
        "main_effects": plain(analysis.main_effects, "index"),
    }
    return json.dumps(report, indent=2)
