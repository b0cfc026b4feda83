"""Write reference.md from the docstrings: `make docs`.

Annotations and pymoo's docstrings are left out, since they differ between versions.
"""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

from pymoo_oa.designs.analysis.best import BestSetting
from pymoo_oa.designs.analysis.experiment import ExperimentAnalysis
from pymoo_oa.interactions.report.result import InteractionAnalysis
from pymoo_oa.problems.qfd.explanation import Explanation

MODULES = ("", ".operators", ".problems", ".problems.qfd", ".experiments")
RESULTS = (InteractionAnalysis, ExperimentAnalysis, BestSetting, Explanation)
WIDTH = 100
HEAD = """\
<!-- Built from the docstrings by `make docs`. Edit those, not this page. -->
# Reference

These are public, and later releases keep programs that use them working:

- the names on this page, imported from the modules that head its sections;
- their arguments, and their methods and attributes that don't begin with `_`;
- the same of the [results](#results) that they return;
- the commands and their flags, which `pymoo-oa --help` lists, and those that these docs show.

Everything else is private and may change: every other module, and each name that begins with `_`.
For what a class inherits from pymoo, see [pymoo's docs](https://pymoo.org)."""


def call(name: str, function: Any) -> str:
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return f"{name}{inspect.Signature(bare)}"


def wrapped(signature: str) -> str:
    lines = [""]
    for piece in re.split(r"(?<=,) ", signature):
        if len(lines[-1]) + len(piece) >= WIDTH:
            lines.append("   ")
        lines[-1] += f" {piece}" if lines[-1] else piece
    return "\n".join(lines)


def markdown(docstring: str | None) -> str:
    """Sections in NumPy's style become lists. The rest is Markdown already."""
    paragraphs = inspect.cleandoc(docstring or "").split("\n\n")
    for place, paragraph in enumerate(paragraphs):
        if section := re.fullmatch(r"(.+?)\n-{3,}\n(.*)", paragraph, re.DOTALL):
            entries = map(list_item, re.split(r"\n(?=\S)", section[2]))
            paragraphs[place] = "\n".join([f"**{section[1]}**\n", *entries])
    return "\n\n".join(paragraphs)


def list_item(entry: str) -> str:
    first, _, more = entry.partition("\n")
    names, _, brief = first.partition(" : ")
    text = ". ".join(filter(None, [brief, " ".join(more.split())]))
    return f"- `{names.replace(', ', '`, `')}`: {text}"


def members(kind: type) -> dict[str, Any]:
    """Our methods and properties. An override without a docstring counts as what it overrides."""
    found: dict[str, Any] = {}
    for base in reversed(kind.__mro__):
        for name, member in vars(base).items():
            member = getattr(member, "__func__", member)
            is_code = inspect.isfunction(member) or isinstance(member, property | cached_property)
            if name.startswith("_") or not is_code:
                continue
            if not base.__module__.startswith("pymoo_oa"):
                found[name] = None
            elif member.__doc__ or name not in found:
                found[name] = member
    return {name: found[name] for name in sorted(found) if found[name]}


def link(name: str) -> str:
    return f"[`{name}`](#{name.lower()})"


def entry(name: str, value: Any, shown_under: dict[Any, str]) -> Iterator[str]:
    yield f"### {name}"
    if value not in RESULTS and not (inspect.isclass(value) and issubclass(value, Exception)):
        yield f"```py\n{wrapped(call(name, value))}\n```"
    yield markdown(value.__doc__)
    items, shared = [], {}
    for label, member in (members(value) if inspect.isclass(value) else {}).items():
        if (home := shown_under.setdefault(member, name)) != name:
            shared.setdefault(home, []).append(f"`{label}`")
            continue
        label = call(label, member) if inspect.isfunction(member) else label
        text = re.sub(r"\n(?=.)", "\n  ", markdown(member.__doc__))
        items.append(f"- `{label}`" + (f": {text}" if text else ""))
    items += [f"- {', '.join(labels)}: as in {link(home)}" for home, labels in shared.items()]
    if items:
        yield "\n".join(["**Methods and properties**\n", *items])


def page() -> str:
    blocks, shown_under = [HEAD], {}
    for module in (import_module(f"pymoo_oa{suffix}") for suffix in MODULES):
        exported = {name: getattr(module, name) for name in module.__all__}
        blocks += [f"## {module.__name__}", markdown(module.__doc__)]
        blocks.append(", ".join(map(link, exported)))
        for name, value in exported.items():
            if value not in shown_under:
                shown_under[value] = name
                blocks += entry(name, value, shown_under)
    blocks += [
        "## Results",
        "Functions and methods above return these; don't import or build them.",
    ]
    for kind in RESULTS:
        blocks += entry(kind.__name__, kind, shown_under)
    return "\n\n".join(filter(None, blocks)) + "\n"


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(page(), encoding="utf-8", newline="\n")
