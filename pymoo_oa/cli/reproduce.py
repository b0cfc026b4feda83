"""`pymoo-oa reproduce`: the paper's experiments, with a verdict on each of its claims."""

import argparse

from pymoo_oa.cli import studies
from pymoo_oa.experiments.api import reproduce
from pymoo_oa.experiments.paper.published import BENCHMARKS, CAR_DOOR


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for name in ("runs", "evals"):
        on_benchmarks, on_car_door = getattr(BENCHMARKS, name), getattr(CAR_DOOR, name)
        parser.add_argument(
            f"--{name}",
            type=studies.count,
            metavar="N",
            help=f"in place of {on_benchmarks} on f1-f9 and {on_car_door} on the car door",
        )
    studies.add_execution_arguments(parser)


def run(args: argparse.Namespace) -> int:
    return studies.carry_out(reproduce, args)
