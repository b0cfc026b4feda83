"""`pymoo-oa analyze`: which variables of a problem interact."""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.repair import Repair

from pymoo_oa import analyze_interactions
from pymoo_oa.cli import as_usage_error
from pymoo_oa.cli.paths import check_plot_file, save_plot
from pymoo_oa.core import checks
from pymoo_oa.experiments.study.names import (
    Name,
    blamed_on,
    import_object,
    instantiate,
    resolve_problem,
)
from pymoo_oa.interactions.report.result import InteractionAnalysis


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
    add("--repair", metavar="MODULE:OBJECT", help="a pymoo Repair to apply to every point")
    add("--json", action="store_true", help="print everything as JSON, instead of a summary")
    add("--plot", type=Path, metavar="FILE", help="draw the result to a .png, .svg or .pdf file")


def run(args: argparse.Namespace) -> int:
    with as_usage_error(ValueError):
        if args.max_evals is not None:
            checks.whole_number("--max-evals", args.max_evals, minimum=1)
        checks.whole_number("--seed", args.seed, minimum=0)
        if not 0 < args.fdr < 1:
            raise ValueError(f"--fdr must lie between 0 and 1, as 0.01 does, not {args.fdr}")
        if args.plot is not None:
            check_plot_file(args.plot)
        problem = resolve_problem(args.problem, args.n_var)
        repair = None if args.repair is None else _repair(args.repair)
    with as_usage_error(ValueError), blamed_on(args.problem):
        analysis = analyze_interactions(
            problem, seed=args.seed, max_evals=args.max_evals, fdr=args.fdr, repair=repair
        )

    print(_json(analysis) if args.json else analysis)
    if args.plot is not None:
        save_plot(analysis.plot, args.plot)
    return 0


def _repair(text: str) -> Repair:
    name = Name.parse(text)
    if not name.is_import:
        raise ValueError(f"--repair must be module:object, as in my_module:WholeRibs, not {text}")
    with blamed_on(f"--repair {text}"):
        return instantiate(import_object(name.base, "."), Repair, name.options)


def _json(analysis: InteractionAnalysis) -> str:
    def plain(table: Any, orient: str) -> Any:
        known = table.astype(object).where(table.notna() & ~table.isin([np.inf, -np.inf]), None)
        return known.to_dict() if orient == "series" else known.to_dict(orient)

    report = {
        "names": analysis.names,
        "groups": analysis.groups,
        "groups_decided": analysis.groups_decided,
        "faint": analysis.faint,
        "n_undecided": int(analysis.undecided.sum()) // 2,
        "n_eval": analysis.n_eval,
        "n_failed": analysis.n_failed,
        "noise": plain(analysis.noise, "series"),
        "links": plain(analysis.links, "records"),
        "main_effects": plain(analysis.main_effects, "index"),
    }
    return json.dumps(report, indent=2)
