"""`pymoo-oa design`: write the run sheet of an experiment."""

import argparse
import os
import re
import secrets
import shlex
import sys
from collections.abc import Iterable, Mapping
from math import gcd
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pymoo_oa.cli import as_usage_error
from pymoo_oa.cli.paths import reading, writing
from pymoo_oa.core import checks
from pymoo_oa.designs.analysis.runs import is_named_like_a_block
from pymoo_oa.designs.analysis.runsheet import is_bookkeeping
from pymoo_oa.designs.planning import surfaces
from pymoo_oa.designs.planning.choosing import MOST_RUNS, Plan
from pymoo_oa.designs.planning.order import BLOCK, run_sheet
from pymoo_oa.designs.planning.surfaces import SurfacePlan, at_coded_values
from pymoo_oa.designs.terms import named_terms, term_name
from pymoo_oa.formats import csv_text, folded, read_table, write_table
from pymoo_oa.formats.writing import whole_if_it_is

MOST_ROWS = 100_000
ARRAY = "array"
USUAL_CENTRE_POINTS = 3  # of a design for a quadratic model, in each block

Factors = Mapping[str, list[Any]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "factors",
        nargs="+",
        metavar="FACTOR",
        help="NAME=LEVEL,LEVEL,…, or a .csv or .xlsx file with each factor's levels below its name",
    )
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    add("--interactions", "--interaction", metavar="A:B", help="those to keep clear", **several)
    add("--response", metavar="NAME", help="columns to fill in (default: response)", **several)
    kinds = "an orthogonal array (the default), or a design for a quadratic model"
    add("--type", choices=[ARRAY, *surfaces.N_FACTORS], default=ARRAY, help=kinds)
    count: dict[str, Any] = {"type": int, "metavar": "N"}
    add("--runs", help="in one replicate (default: as few as can be)", **count)
    add("--replicates", default=1, help="runs of each setting (default: 1)", **count)
    add("--blocks", default=1, help="groups of runs, such as days or batches (default: 1)", **count)
    centres = f"in each block (default: 0, or {USUAL_CENTRE_POINTS} for a quadratic model)"
    add("--centre-points", "--center-points", help=centres, **count)
    add("--seed", help="of the run order (default: a fresh one, which is printed)", **count)
    add("--out", type=Path, metavar="FILE", help="a .csv or .xlsx file (default: print CSV)")
    add("--force", action="store_true", help="replace FILE if it exists")


def run(args: argparse.Namespace) -> int:
    responses = args.response or ["response"]
    seed = secrets.randbelow(1_000_000) if args.seed is None else args.seed
    with as_usage_error(ValueError):
        _check_options(args)
        listed = [factor for text in args.factors for factor in _factors(text)]
        own = ["run", BLOCK] if args.blocks > 1 else ["run"]
        _check_distinct("the name", [*own, *(name for name, _ in listed), *responses])
        for name, levels in listed:
            _check_distinct(f"{name}: the level", levels)
        sheet, description = _sheet(dict(listed), args, seed)
        command = _next_command(dict(listed), args, responses)

    sheet[responses] = None
    order = "random within each block" if args.blocks > 1 else "random"
    notes = [
        *description,
        "",
        f"Do the {len(sheet):,} runs in the sheet's order, which is {order} (seed {seed}), "
        f"and fill in {', '.join(responses)}. Then:",
        f"  {command}",
    ]
    if args.out is None:
        print(csv_text(sheet), end="")
        print(*notes, sep="\n", file=sys.stderr)
        return 0
    with writing(args.out):
        write_table(sheet, args.out, force=args.force, notes=notes)
    print(f"Wrote {args.out}", *notes, sep="\n")
    if args.seed is None:
        print(f"To get this order again, add --seed {seed}", file=sys.stderr)
    return 0


def _check_options(args: argparse.Namespace) -> None:
    least = {"replicates": 1, "blocks": 1, "runs": 2, "centre_points": 0, "seed": 0}
    for name, minimum in least.items():
        if (value := getattr(args, name)) is not None:
            checks.whole_number(f"--{name.replace('_', '-')}", value, minimum=minimum)
    if (args.runs or 0) > MOST_RUNS:
        raise ValueError(f"--runs can be at most {MOST_RUNS:,}; for more, add --replicates")
    if args.out and args.out.suffix.lower() not in (".csv", ".xlsx", ".txt", ""):
        raise ValueError(f"--out {args.out}: end the name with .csv or .xlsx")


def _sheet(factors: Factors, args: argparse.Namespace, seed: int) -> tuple[pd.DataFrame, list[str]]:
    """Return the runs in their order, and the lines that describe the plan."""
    n_within = args.blocks // gcd(args.blocks, args.replicates)  # whole replicates alias nothing
    plan: Plan | SurfacePlan
    if args.type == ARRAY:
        plan, n_centres = Plan(factors, args.interactions, args.runs, n_within), args.centre_points
    else:
        plan = SurfacePlan(args.type, factors, n_within)
        n_centres = _centre_points(args, len(plan.settings))
    if len(plan.settings) * args.replicates + args.blocks * (n_centres or 0) > MOST_ROWS:
        raise ValueError(f"the replicates and centre points make over {MOST_ROWS:,} runs")
    centres = pd.DataFrame()
    if n_centres:
        centres = at_coded_values(factors, np.zeros((n_centres, len(factors))))
    sheet = run_sheet(plan.settings, plan.blocks, centres, args.replicates, args.blocks, seed)
    return sheet, plan.description()


def _centre_points(args: argparse.Namespace, n_settings: int) -> int:
    """Return how many each block of a design for a quadratic model has. They fill up `--runs`."""
    if args.runs is None:
        if args.centre_points == 0 and args.type != surfaces.FACE_CENTRED:
            raise ValueError(f"a {args.type} design needs a centre point, to fit the curvature")
        return USUAL_CENTRE_POINTS if args.centre_points is None else args.centre_points
    n_centres, rest = divmod((args.runs - n_settings) * args.replicates, args.blocks)
    if n_centres < 1 or rest or args.centre_points not in (None, n_centres):
        raise ValueError(
            f"--runs {args.runs}: this design has {n_settings} settings, and then "
            f"{args.centre_points or 'one or more'} centre points in each block"
        )
    return n_centres


def _factors(text: str) -> list[tuple[str, list[Any]]]:
    has_file_name = Path(text).suffix.lower() in (".csv", ".xlsx", ".tsv", ".txt")
    if has_file_name and ("=" not in text or os.path.exists(text)):
        with reading(text):
            table = read_table(text)
        return [
            (name, list(map(whole_if_it_is, table.values(name).dropna()))) for name in table.names
        ]
    found = re.fullmatch(r"(.+?)=(.*)", text, re.DOTALL)
    if not found:
        raise ValueError(f"{text!r} is no factor; write its name and levels, as in speed=slow,fast")
    if _has_decimal_commas(found[2]):
        raise ValueError(f"{text}: write decimals with a point, or put ; between the levels")
    levels = [level.strip() for level in found[2].split(";" if ";" in found[2] else ",")]
    if all(re.fullmatch(r"[-+]?(0|[1-9]\d{0,14}|\d*[.,]\d+)", level) for level in levels):
        return [(found[1].strip(), [whole_if_it_is(float(x.replace(",", "."))) for x in levels])]
    return [(found[1].strip(), levels)]  # words, and numbers such as 007 and 1e3, stay as typed


def _has_decimal_commas(levels: str) -> bool:
    """Tell whether a list looks like 0,5,1,25. One that only rises or falls does not."""
    if not re.fullmatch(r"-?\d{1,9},\d{1,9}(, ?-?\d{1,9},\d{1,9})+", levels):
        return False
    steps = np.diff([int(each) for each in levels.split(",")])
    return ", " in levels or not ((steps > 0).all() or (steps < 0).all())


def _check_distinct(what: str, values: Iterable[Any]) -> None:
    """Refuse names or levels that would be read back as the same, in any letter case."""
    seen = set()
    for value in values:
        key = folded(str(value))
        if not key or key in seen:
            raise ValueError(f"{what} {value!r} is {'taken' if key else 'empty'}; choose another")
        seen.add(key)


def _next_command(factors: Factors, args: argparse.Namespace, responses: list[str]) -> str:
    words, names = ["pymoo-oa", "effects", str(args.out or "FILE")], list(factors)
    words += ["--response", responses[0]]
    if len(responses) > 1 or any(is_bookkeeping(x) or is_named_like_a_block(x) for x in names):
        words += ["--factors", *names]
    if interactions := named_terms(args.interactions, names):
        words += ["--interactions", *(term_name(term, names) for term in interactions)]
    return shlex.join(words + ["--quadratic"] * (args.type != ARRAY))
