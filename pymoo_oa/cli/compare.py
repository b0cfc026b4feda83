"""`pymoo-oa compare`: any algorithms on any problems."""

import argparse
import textwrap

from pymoo_oa.cli import studies
from pymoo_oa.experiments.api import compare
from pymoo_oa.experiments.study.solvers import known_algorithms

NAMES = """\
problems:
  f1..9, also as f1-shifted, f1-rotated and f1-shifted-rotated; car_door;
  welded-beam, spring, lennard-jones, fm-sound, power-dispatch;
  coil-spring, bracket, truss-25, truss-72, cantilever; cec2011-1, or cec2011;
  bbob-f1..24, or bbob for all with instances 1..5; grouped-0..9, or grouped;
  bbob-mixint-f1..24, or bbob-mixint; bbob-constrained-f1..54, or bbob-constrained;
  bbob-biobj-f1..55, or bbob-biobj;
  pymoo's, such as rastrigin, g1..13, zdt1..3 or dtlz2; MODEL.toml; module:object

algorithms:
{algorithms}

A name takes options after colons, a..b stands for each number of a range, and
LABEL=NAME shows it under a label of your own:
  pymoo-oa compare --problems f1..9-shifted f7:outer=griewank \\
      --algorithms ICEA strict=ICEA:overlap=strict GA --runs 10 --evals 50000 --out study
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    algorithms = ", ".join([*known_algorithms(), "module:object"])
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = NAMES.format(
        algorithms=textwrap.indent(textwrap.fill(algorithms, 76, break_on_hyphens=False), "  ")
    )
    add = parser.add_argument
    for names in ("--problems", "--algorithms"):
        add(names, nargs="+", action="extend", required=True, metavar="NAME", help="see below")
    add("--runs", type=studies.count, required=True, metavar="N", help="with the seeds 1 to N")
    add("--evals", type=studies.count, required=True, metavar="N", help="the budget of each run")
    add("--n-var", type=studies.count, metavar="N", help="the number of variables of the problems")
    add("--reference", metavar="NAME", help="test the others against this (default: the first)")
    studies.add_execution_arguments(parser)


def run(args: argparse.Namespace) -> int:
    return studies.carry_out(
        compare,
        args,
        problems=args.problems,
        algorithms=args.algorithms,
        n_var=args.n_var,
        reference=args.reference,
    )
