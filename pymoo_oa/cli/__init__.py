"""The `pymoo-oa` command.

Each command is a module here with `add_arguments(parser)` and `run(args)`, which returns the exit
status. Only the chosen one is imported, to keep the start quick.
"""

import argparse
import io
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.metadata import version
from typing import NoReturn

COMMANDS = {
    "optimize": "find the best design for your own program or simulator",
    "try": "run a job's program once and show where each value came from, or sweep a variable",
    "suggest": "add the next runs to a sheet, for an experiment that is made by hand",
    "solve": "find the best design for a fuzzy QFD model",
    "template": "write a job, a model file or a House of Quality, to start your own from",
    "design": "plan an experiment, and write its run sheet",
    "effects": "show the effects and the ANOVA of an experiment's runs",
    "analyze": "show which variables of a problem interact",
    "compare": "compare algorithms on problems",
    "reproduce": "run the experiments of Chan et al. (2010)",
    "report": "rebuild the report of a job, a sheet or a study from its stored runs",
    "benchmark": "measure speed, memory and robustness against a peer",
}


class UsageError(Exception):
    """A mistake that the user can fix: shown as one line, with exit status 2."""


@contextmanager
def as_usage_error(*kinds: type[Exception]) -> Iterator[None]:
    try:
        yield
    except kinds as error:
        raise UsageError(error) from None


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}\n")


def main(argv: Sequence[str] | None = None) -> int:
    argv = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # λ and users' names on any console
    parser = _Parser(prog="pymoo-oa", description="Orthogonal-array optimisation for pymoo.")
    parser.add_argument("--version", action="version", version=version("pymoo-oa"))
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    try:
        for name, summary in COMMANDS.items():
            command = commands.add_parser(name, help=summary, description=summary)
            if argv[:1] == [name]:
                module = import_module(f"{__name__}.{name}")
                module.add_arguments(command)
        args = parser.parse_args(argv or ["--help"])
        status = module.run(args)
        sys.stdout.flush()
    except BrokenPipeError:  # as in `pymoo-oa solve | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (UsageError, OSError) as error:
        print(f"pymoo-oa: {' '.join(str(error).splitlines())}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("pymoo-oa: interrupted", file=sys.stderr)
        return 130
    return status
