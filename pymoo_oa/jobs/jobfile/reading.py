"""Reading a job file. docs/jobs.md gives the format."""

import hashlib
import os
import re
import shutil
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_oa.formats import fields
from pymoo_oa.formats.fields import mistake, shown
from pymoo_oa.formats.kinds import encoding_of
from pymoo_oa.formats.toml import read_tables
from pymoo_oa.jobs.jobfile import sections
from pymoo_oa.jobs.running.program import INPUTS, PLACEHOLDER, STDERR, STDOUT, Program, Template
from pymoo_oa.jobs.spec.description import Description, JobError, JobWarning, as_text
from pymoo_oa.jobs.spec.limits import WithinLimits

FORMAT = 1
MOST_TEMPLATE_BYTES = 200_000_000
_COMMAND = '["./simulate.sh", "{thickness}"]'
_OPTIONAL = ("version", "variable", "output", "limit", "templates", "timeout", "earlier", "noisy")
_SHELLS = re.compile(r"(?i)(ba|da|z|k|c|tc|fi)?sh|cmd|powershell|pwsh")


@dataclass
class Job:
    problem: Program
    timeout: float | None
    start: dict[str, float] | None  # as the algorithm sees it
    earlier: Path | None
    noisy: bool


def read_job(path: Path) -> Job:
    with fields.reported_as(JobError, str(path)):
        return _job(read_tables(path), path)


def _job(stored: Mapping[str, Any], path: Path) -> Job:
    version = stored.get("version", FORMAT)
    if type(version) is int and version > FORMAT:
        raise mistake("version", f"is {version}, and this release reads {FORMAT}; upgrade pymoo-oa")
    if isinstance(version, bool) or version != FORMAT:
        raise mistake("version", f"cannot be {shown(version)}; write version = {FORMAT}")
    sections.check_no_strays(stored, ("command", "templates", "timeout", "earlier", "noisy"))
    entries = fields.record("", stored, {"command": _COMMAND}, _OPTIONAL)
    variables, start = sections.variables(entries.get("variable", {}))
    outputs = sections.outputs(entries.get("output", {}), variables)
    description = Description(
        variables, outputs, sections.limits(entries.get("limit", {}), variables)
    )
    home = path.absolute().parent
    templates = _templates(entries.get("templates", []), home, description)
    words = _words(entries["command"], description, templates)
    description.source = {"command": words} | {
        f"the template {each.name}": _digest(each.text) for each in templates
    }
    command = _found(words, home, templates, description)
    _warn_of_unused(path, description, [*words, *(each.text for each in templates)])
    timeout = fields.number("timeout", entries["timeout"]) if "timeout" in entries else None
    if timeout is not None and timeout <= 0:
        raise mistake("timeout", "must be above 0 seconds; leave it out for none")
    earlier = _file("earlier", entries["earlier"], home) if "earlier" in entries else None
    noisy = sections.flag("noisy", entries.get("noisy", False))
    problem = Program(description, command, templates)
    return Job(problem, timeout, _start(start, description), earlier, noisy)


def _start(given: dict[str, Any], description: Description) -> dict[str, float] | None:
    """A variable without a start takes the middle of its range, or its first choice."""
    variables = description.variables
    repair = WithinLimits(description) if description.limits else None
    if not given:
        return None
    usual = {v.name: v.value(0 if v.choices else sum(v.ends) / 2) for v in variables}
    for limit in description.limits:
        if limit.terms.keys() <= given.keys() and not limit.holds(given):
            total = f"the start gives {limit.total(given):g}"
            raise mistake(fields.inside("limit", limit.name), f"{total}; change it, or the limit")
    x = np.array(description.numbers(usual | given), dtype=float)
    return dict(zip(usual, (repair.moved(x) if repair else x).tolist(), strict=True))


def _file(place: str, value: Any, home: Path) -> Path:
    name = fields.text(place, value)
    for path in (home / os.path.expanduser(name), home / name.replace("\\", "/")):
        if os.path.isfile(path):
            return path
    raise mistake(place, f"there is no file {shown(name)}; give its path from this file's folder")


def _templates(value: Any, home: Path, description: Description) -> list[Template]:
    templates: dict[str, Template] = {}
    for given in value if isinstance(value, list) else [value]:
        path = _file("templates", given, home)
        name = Path(os.path.normpath(path))
        name = name.relative_to(home) if name.is_relative_to(home) else Path(name.name)
        if name.as_posix() in (*templates, INPUTS, STDOUT, STDERR):
            raise mistake("templates", f"a run's folder has a {name} already; rename this one")
        if (status := path.stat()).st_size > MOST_TEMPLATE_BYTES:
            raise mistake("templates", f"{name} is too large to copy; name it in the command")
        data = path.read_bytes()
        encoding = encoding_of(data)
        if encoding in ("utf-16", "utf-32"):  # so that its mark is kept as it is
            encoding += "-le" if data.startswith(b"\xff") else "-be"
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:  # any code page: its bytes pass through
            encoding, text = "utf-8", data.decode("utf-8", "surrogateescape")
        mode = status.st_mode & 0o777 | 0o600
        templates[name.as_posix()] = Template(name.as_posix(), text, encoding, mode)
    return list(templates.values())


def _digest(text: str) -> str:
    plain = text.lstrip("\ufeff").replace("\r\n", "\n").encode(errors="surrogateescape")
    return f"sha256 {hashlib.sha256(plain).hexdigest()}"


def _words(value: Any, description: Description, templates: list[Template]) -> list[str]:
    if not isinstance(value, list) or not value:
        raise mistake("command", f"must be a list of words, as no shell splits it: {_COMMAND}")
    words = [as_text(each) if isinstance(each, int | float) else each for each in value]
    names = [each.name for each in description.variables]
    for word in words:
        if not isinstance(word, str) or "\0" in word:
            raise mistake("command", f"{shown(word)} must be text in quotes, as in {_COMMAND}")
        if word in ("|", ">", ">>", "<", "&&", "2>&1"):
            raise mistake("command", f"{word} needs a shell, and none runs; put it in a script")
        for name in set(PLACEHOLDER.findall(word)) - set(names):
            is_alone = re.fullmatch(r"([\w-]+=|-\w)?\{\w+\}", word)
            if is_alone or get_close_matches(name.lower(), map(str.lower, names), cutoff=0.85):
                raise mistake(
                    "command", f"{{{name}}} is no variable; {fields.nearest(name, names)}"
                )
    _check_no_shell(words, description, templates)
    return words


def _check_no_shell(words: list[str], description: Description, templates: list[Template]) -> None:
    """A script that a shell reads must not be built from a choice that would mean something."""
    scripts = [each.text for each in templates if re.match(r"#!.*\b\w{0,2}sh\b", each.text)]
    for place, word in enumerate(words):
        rest = words[place + 1 :]
        if word.lower().endswith((".bat", ".cmd")):
            scripts += rest
        elif _SHELLS.fullmatch(Path(word).stem):
            scripts += [each.text for each in templates if Path(each.name) in map(Path, rest[:2])]
            flags = [k for k, w in enumerate(rest) if re.fullmatch(r"(?i)-\w*c|/c|-command", w)]
            if flags:
                is_posix = Path(word).stem.lower() not in ("cmd", "powershell", "pwsh")
                scripts += rest[flags[0] + 1 : flags[0] + 2 if is_posix else None]
    for variable in description.variables:
        risky = [each for each in variable.listed if not re.fullmatch(r"[\w.+/-]*", as_text(each))]
        if risky and any(f"{{{variable.name}}}" in script for script in scripts):
            fix = 'pass it as a word of its own, which a script reads as "$1"'
            raise mistake("command", f"a shell would run the choice {shown(risky[0])}; {fix}")


def _found(
    words: list[str], home: Path, templates: list[Template], description: Description
) -> list[str]:
    """A run has a folder of its own, so words that name files beside the job get full paths."""
    copied = [Path(each.name) for each in templates]
    own = [*copied, *(Path(each.file) for each in description.outputs if each.file)]
    own += map(Path, (INPUTS, STDOUT, STDERR))

    def beside(word: str) -> str:
        is_file = Path(word) not in own and os.path.isfile(home / word)
        return os.path.normpath(home / word) if is_file else word

    program = os.path.expanduser(words[0])
    if Path(program) in copied:
        _check_program(words[0], str(home / program))
        program = os.path.join(".", program)
    elif not PLACEHOLDER.search(program):
        _check_program(words[0], program := beside(program))
    elif os.path.dirname(program):
        program = os.path.normpath(home / program)
    return [program, *map(beside, words[1:])]


def _check_program(given: str, program: str) -> None:
    is_file = os.path.isabs(program) and os.path.isfile(program)
    if is_file and not shutil.which(program):
        fix = "run chmod +x on it, or put its interpreter first"
        raise mistake("command", f"{shown(given)} is not executable; {fix}")
    if is_file:
        with open(program, "rb") as file:
            first = file.readline(500)
        if first.startswith(b"\xef\xbb\xbf#!") or re.fullmatch(rb"#!.*\r\n", first):
            raise mistake("command", f"{shown(given)} was saved for Windows; use LF line ends")
    elif os.path.dirname(program) or not shutil.which(program):
        fix = "give its path from this file's folder"
        fix = "write each word as an entry of its own" if " " in given else fix
        raise mistake("command", f"there is no program {shown(given)}; {fix}")


def _warn_of_unused(path: Path, description: Description, texts: list[str]) -> None:
    names = [each.name for each in description.variables]
    unused = [name for name in names if not any(f"{{{name}}}" in text for text in texts)]
    if unused and unused != names and INPUTS not in texts:
        warnings.warn(
            f"{path}: neither the command nor a template has {{{unused[0]}}}, "
            f"so the program gets it only if it reads {INPUTS}",
            JobWarning,
            stacklevel=2,
        )
