"""The public surface as plain data, and the changes to it that would break a program.

To record a release, in its checkout: `python tests/surface.py > tests/stored/surface-NAME.json`.
"""

import argparse
import inspect
import json
import re
import sys
import tempfile
import typing
from importlib import import_module
from pathlib import Path
from unittest import mock

import pandas as pd
from pymoo.core.algorithm import Algorithm
from pymoo.core.crossover import Crossover
from pymoo.optimize import minimize

import pymoo_oa as oa
from pymoo_oa import cli, experiments, problems
from pymoo_oa.experiments import ablation
from pymoo_oa.problems.catalogue import PROBLEMS

MODULES = ("", ".operators", ".problems", ".problems.qfd", ".experiments")
ABLATION = "python -m pymoo_oa.experiments.ablation"


def is_ours(thing):
    return thing.__module__.startswith("pymoo_oa")


def arguments(function):
    """As in a `def`, without annotations: `["a", "b=1", "*", "c=None", "**kwargs"]`."""
    found = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and not any(text[0] == "*" for text in found):
            found.append("*")
        if each.kind is each.POSITIONAL_ONLY:
            each = each.replace(name=f"positional_{len(found)}")
        found.append(str(each.replace(annotation=each.empty)))
    return found


def own_names(instance):
    """Its attributes, less those that it only inherits: they are pymoo's to keep."""
    ours = [kind for kind in type(instance).__mro__ if is_ours(kind)]
    base = type(instance).__mro__[len(ours)]
    plain = base(2, 2) if base is Crossover else base()
    inherited = set(getattr(plain, "__dict__", ()))
    return (set(vars(instance)) - inherited).union(*map(vars, ours))


def members(label, instance, names):
    for name in sorted(names(instance)):
        if not name.startswith("_"):
            value = getattr(instance, name)
            facts = {"arguments": arguments(value)} if inspect.isroutine(value) else {}
            if isinstance(value, pd.DataFrame):
                facts["columns"] = list(map(str, value.columns))
            yield f"{label}.{name}", facts


def exports():
    found = {}
    for module in (import_module("pymoo_oa" + suffix) for suffix in MODULES):
        found |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    return found


def objects(folder):
    """An instance of each exported class, and of each kind of result."""
    door = problems.CarDoor()
    study = experiments.compare(
        "f1:n_var=2",
        "SEA1 ICEA",
        runs=2,
        evals=20,
        out=folder,
        jobs=1,
        progress=False,
        report=False,
    )
    yield "Study", study
    yield "CarDoor", door
    yield "EvaluationBudget", oa.EvaluationBudget(1)
    yield "Transformed", problems.Transformed(problems.F1(2))
    yield "FuzzyQFD", problems.FuzzyQFD(customer={"a": {"bounds": (1, 5), "aspiration": (2, 4)}})
    yield "FuzzyQFD.explain()", door.explain(door.xl)
    yield "analyze_interactions()", oa.analyze_interactions(problems.F1(3), seed=1, max_evals=80)
    experiment = oa.analyze_experiment(oa.orthogonal_array(), range(9))
    yield "analyze_experiment()", experiment
    yield "analyze_experiment().best()", experiment.best()
    plan = typing.get_args(typing.get_type_hints(oa.MainEffectCrossover.plan)["return"])[0]
    yield "MainEffectCrossover.plan()", plan(None, None, None, None)
    for kind in dict.fromkeys(filter(inspect.isclass, exports().values())):
        if issubclass(kind, Algorithm):
            result = minimize(door, kind(), ("n_eval", 120), seed=1)
            yield kind.__name__, result.algorithm
            yield f"{kind.__name__}.result()", result
        elif not issubclass(kind, (Exception, problems.FuzzyQFD)) and needs_no_arguments(kind):
            yield kind.__name__, kind()


def parser_of(command):
    """The parser that `command` builds, caught just before it would read its arguments."""
    main, argv = (ablation.main, []) if command == ABLATION else (cli.main, command.split()[1:])
    patch = mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True)
    with patch as parse:
        parse.side_effect = StopIteration
        try:
            main(argv)
        except StopIteration:
            return parse.call_args.args[0]


def flags(command):
    parser = parser_of(command)
    if command.startswith("pymoo-oa "):
        parser = parser._subparsers._group_actions[0].choices[command.split()[1]]
    names = {}
    for place, action in enumerate(parser._get_positional_actions(), 1):
        names[f"argument {place}"] = action
    for name, action in (names | parser._option_string_actions).items():
        facts = {"nargs": action.nargs, "default": str(action.default)}
        facts["choices"] = action.choices and sorted(action.choices)
        # Before Python 3.12, argparse calls some arguments required that may be left out.
        facts["required"] = action.required and action.nargs not in ("*", "?")
        yield f"{command} {name}", facts


def describe(names=dir):
    """Each public name and its facts. `names` gives the attributes to describe of an object."""
    surface, public = {}, exports()
    for name, value in public.items():
        surface[name] = facts = {}
        if inspect.isclass(value):
            bases = [base for base in value.__mro__[1:] if base in public.values()]
            bases.append(next(base for base in value.__mro__ if not is_ours(base)))
            facts["bases"] = [base.__name__ for base in (value.__mro__ if names is dir else bases)]
        if not (inspect.isclass(value) and issubclass(value, Exception)):
            facts["arguments"] = arguments(value)
    with tempfile.TemporaryDirectory() as folder:
        for label, instance in objects(folder):
            surface.update(members(label, instance, names))
    surface["get_problem(name)"] = {"choices": list(PROBLEMS)}
    for command in ("pymoo-oa", *(f"pymoo-oa {name}" for name in cli.COMMANDS), ABLATION):
        surface[command] = {}
        surface.update(flags(command))
    return surface


def documented(root):
    """The imports and commands that the README and the docs show."""
    pages = [root / "README.md", *sorted(root.glob("docs/*.md"))]
    pages = [page for page in pages if page.name != "contributing.md"]  # it shows private modules
    text = "\n".join(page.read_text(encoding="utf-8") for page in pages).replace("\\\n", "")
    patterns = {
        "imports": r"^(?:from|import) pymoo_oa.*",
        "modules": r"python -m ([\w.]+)",
        "scripts": r"python ([\w/]+\.py)",
        "commands": r"^pymoo-oa [^#\n]*",
    }
    return {
        kind: sorted({" ".join(line.split()) for line in re.findall(pattern, text, re.MULTILINE)})
        for kind, pattern in patterns.items()
    }


def is_required(argument):
    return "=" not in argument and argument[0] != "*"


def needs_no_arguments(kind):
    return not any(map(is_required, arguments(kind)))


def broken_arguments(old, new):
    def name(argument):
        return re.sub(r"^(\*+)\w+", r"\1args", argument).partition("=")[0]

    def positional(found):
        stars = [place for place, text in enumerate(found) if text[0] == "*"]
        return list(map(name, found[: min(stars, default=len(found))]))

    before, now = ({name(text): text for text in found if text != "*"} for found in (old, new))
    first, then = positional(old), positional(new)
    if first != (then if "*args" in before else then[: len(first)]):
        yield f"the positional arguments {first} became {then}"
    for key, text in before.items():
        if key not in now:
            yield f"{text} is gone"
        elif "=" in text and now[key] != text:
            yield f"{text} became {now[key]}"
    yield from (
        f"{key} is new, and required" for key in now.keys() - before if is_required(now[key])
    )


def broken_facts(old, new):
    for key, before in old.items():
        now = new.get(key)
        if key == "arguments":
            yield from ["is not callable"] if now is None else broken_arguments(before, now)
        elif key == "choices" and now is None:
            continue  # anything goes
        elif isinstance(before, list):
            yield from (f"{each} left its {key}" for each in before if each not in (now or ()))
        elif now != before and (key != "required" or now):
            yield f"{key} went from {before!r} to {now!r}"


def breaks(old, new):
    """Why a program written against `old` might fail with `new`."""
    found = [f"{name} is gone" for name in old if name not in new]
    for name, facts in new.items():
        if name in old:
            found += [f"{name}: {reason}" for reason in broken_facts(old[name], facts)]
        elif facts.get("required") and re.split(" -| argument", name)[0] in old:
            found.append(f"{name} is new, and required")
    return found


if __name__ == "__main__":
    record = describe(own_names) | {"documented": documented(Path.cwd())}
    lines = (f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in record.items())
    sys.stdout.write("{\n" + ",\n".join(lines) + "\n}\n")
