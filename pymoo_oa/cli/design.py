"""`pymoo-oa design`: a run sheet for an experiment."""

import argparse
import os
import re
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_oa.cli import as_usage_error
from pymoo_oa.cli.files import reading, writing
from pymoo_oa.core import checks
from pymoo_oa.designs.analysis.runsheet import is_bookkeeping
from pymoo_oa.designs.planning.choosing import Plan
from pymoo_oa.designs.terms import term_name
from pymoo_oa.formats import csv_text, folded, read_table, write_table

MOST_ROWS = 100_000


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
    add("--replicates", type=int, default=1, metavar="N", help="runs of each setting (default: 1)")
    add("--seed", type=int, default=1, metavar="N", help="of the run order (default: 1)")
    add("--out", type=Path, metavar="FILE", help="a .csv or .xlsx file (default: print CSV)")
    add("--force", action="store_true", help="replace FILE if it exists")


def run(args: argparse.Namespace) -> int:
    responses = args.response or ["response"]
    with as_usage_error(ValueError):
        checks.whole_number("--replicates", args.replicates, minimum=1)
        checks.whole_number("--seed", args.seed, minimum=0)
        if args.out and args.out.suffix.lower() not in (".csv", ".xlsx", ".txt", ""):
            raise ValueError(f"--out {args.out}: end the name with .csv or .xlsx")
        factors = [factor for text in args.factors for factor in _factors(text)]
        _check_distinct("the name", ["run", *(name for name, _ in factors), *responses])
        for name, levels in factors:
            _check_distinct(f"{name}: the level", levels)
        plan = Plan(dict(factors), args.interactions)
        if len(plan.array) * args.replicates > MOST_ROWS:
            raise ValueError(f"--replicates {args.replicates} makes over {MOST_ROWS:,} runs")

    sheet = plan.run_sheet(args.replicates, args.seed)
    sheet.insert(0, "run", sheet.index + 1)
    sheet[responses] = None
    notes = [
        *plan.description(),
        "",
        f"Do the {len(sheet):,} runs in the sheet's order, which is random (seed {args.seed}), "
        f"and fill in {', '.join(responses)}. Then:",
        "  " + _next_command(plan, args.out, responses),
    ]
    if args.out is None:
        print(csv_text(sheet), end="")
        print(*notes, sep="\n", file=sys.stderr)
        return 0
    with writing(args.out):
        write_table(sheet, args.out, force=args.force, notes=notes)
    print(f"Wrote {args.out}", *notes, sep="\n")
    return 0


def _factors(text: str) -> list[tuple[str, list[Any]]]:
    has_file_name = Path(text).suffix.lower() in (".csv", ".xlsx", ".tsv", ".txt")
    if has_file_name and ("=" not in text or os.path.exists(text)):
        with reading(text):
            table = read_table(text)
        return [(name, list(map(_whole, table.values(name).dropna()))) for name in table.names]
    found = re.fullmatch(r"(.+?)=(.*)", text, re.DOTALL)
    if not found:
        raise ValueError(f"{text!r} is no factor; write its name and levels, as in speed=slow,fast")
    if _has_decimal_commas(found[2]):
        raise ValueError(f"{text}: write decimals with a point, or put ; between the levels")
    levels = [level.strip() for level in found[2].split(";" if ";" in found[2] else ",")]
    if all(re.fullmatch(r"[-+]?(0|[1-9]\d{0,14}|\d*[.,]\d+)(e[-+]?\d\d?)?", x) for x in levels):
        return [(found[1].strip(), [_whole(float(x.replace(",", "."))) for x in levels])]
    return [(found[1].strip(), levels)]


def _has_decimal_commas(levels: str) -> bool:
    """As in 0,5,1,25. Whole numbers that rise or fall throughout, like 0,5,10,15, are levels."""
    if not re.fullmatch(r"-?\d{1,9},\d{1,9}(, ?-?\d{1,9},\d{1,9})+", levels):
        return False
    steps = np.diff([int(each) for each in levels.split(",")])
    return ", " in levels or not ((steps > 0).all() or (steps < 0).all())


def _whole(level: Any) -> Any:
    is_whole = isinstance(level, float) and level.is_integer() and abs(level) < 1e15
    return int(level) if is_whole else level


def _check_distinct(what: str, values: Iterable[Any]) -> None:
    """As they will be read back: in any letter case."""
    seen = set()
    for value in values:
        key = folded(str(value))
        if not key or key in seen:
            raise ValueError(f"{what} {value!r} is {'taken' if key else 'empty'}; choose another")
        seen.add(key)


def _next_command(plan: Plan, path: Path | None, responses: list[str]) -> str:
    words = ["pymoo-oa", "effects", str(path or "FILE"), "--response", responses[0]]
    if len(responses) > 1 or any(map(is_bookkeeping, plan.names)):
        words += ["--factors", *plan.names]
    if plan.interactions:
        words += ["--interactions", *(term_name(term, plan.names) for term in plan.interactions)]
    return shlex.join(words)
