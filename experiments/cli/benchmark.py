"""`pymoo-oa benchmark`."""

import argparse

from threadpoolctl import threadpool_limits

from pymoo_oa.core import checks
from pymoo_oa.experiments.benchmarks import robustness, speed
from pymoo_oa.experiments.cli import UsageError

PARTS = {
    "speed": speed.against_ga,
    "scaling": speed.scaling,
    "threads": speed.threads,
    "igea": speed.igea_against_ga,
    "noise": robustness.noise,
    "large": robustness.large,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; default: all"
    )
    parser.add_argument("--evals", type=int, default=200_000, help="default: %(default)s")


def run(args: argparse.Namespace) -> int:
    """Print each ratio beside its target. The status is 1 if one misses."""
    for part in args.parts:
        if part not in PARTS:
            raise UsageError(f"unknown part {part!r}; {checks.suggestion(part, PARTS)}")
    if args.evals < 1:
        raise UsageError("--evals must be at least 1")
    missed = False
    with threadpool_limits(1):
        for part in args.parts or PARTS:
            for ratio in PARTS[part](args.evals):
                target = f"{'>=' if ratio.at_least else '<='} {ratio.target:g}"
                verdict = "ok" if ratio.holds else "MISSED"
                line = f"{ratio.what:46}{ratio.measured:7.2f}  {target:8}{verdict:8}{ratio.detail}"
                print(line, flush=True)
                missed |= not ratio.holds
    return int(missed)
