"""The keys of a job file that say how the program is run: command or steps, templates, files."""

import hashlib
import os
import re
import shutil
from collections.abc import Iterator
from itertools import islice, product
from pathlib import Path
from typing import Any

from pymoo_oa.formats.fields import mistake, shown
from pymoo_oa.formats.kinds import encoding_of
from pymoo_oa.jobs.jobfile.placeholders import Placeholders
from pymoo_oa.jobs.jobfile.sections import Section
from pymoo_oa.jobs.jobfile.wanted import beside
from pymoo_oa.jobs.running.inputs import INPUTS, Recipe, Template, Text, digest_of
from pymoo_oa.jobs.running.outputs import STDERR, STDOUT
from pymoo_oa.jobs.spec.description import Description
from pymoo_oa.jobs.spec.variables import as_text

MOST_TEMPLATE_BYTES = 200_000_000
MOST_WORDS = 10_000  # that one word with several choices in it may become
COMMAND = '["./simulate.sh", "{thickness}"]'
_SHELLS = re.compile(r"(?i)(ba|da|z|k|c|tc|fi)?sh|cmd|powershell|pwsh")


def as_list(value: Any) -> list[Any]:
    """Return the entries of a key that takes a list, or one entry alone."""
    return value if isinstance(value, list) else [value]


def recipe_from(
    entries: Section, home: Path, description: Description, placeholders: Placeholders
) -> Recipe:
    """Return how the program is run, and note in the description all that decides its results."""
    key, commands = _commands(entries)
    scripts = [each for words in commands for each in _scripts(words)]
    recipe = Recipe([])
    for words in commands:
        recipe.steps.append([placeholders.in_word(key, each, each in scripts) for each in words])
    for name, path in _copied("templates", entries, home).items():
        recipe.templates.append(_template(name, path, placeholders, scripts))
    recipe.files = _copied("files", entries, home)
    for name in recipe.files.keys() & {each.name for each in recipe.templates}:
        raise mistake("files", f"{name} is a template too; remove one")
    _find_files(key, recipe, home, description, placeholders.values)
    description.source = {"command": commands[0]} if len(commands) == 1 else {"steps": commands}
    for template in recipe.templates:
        description.source[f"the template {template.name}"] = _digest(template.text.plain)
    for name, path in recipe.copies():
        description.source |= {f"the file {name}": digest_of(path)} if path.is_file() else {}
    return recipe


def _commands(entries: Section) -> tuple[str, list[list[str]]]:
    if "command" in entries and "steps" in entries:
        raise mistake("steps", "takes the place of command; remove one")
    if "steps" not in entries:
        if "command" not in entries:
            fix = f"add it, as in command = {COMMAND}, or use `pymoo-oa suggest` for runs by hand"
            raise mistake("", f"command is missing; {fix}")
        return "command", [_words("command", entries["command"])]
    steps = entries["steps"]
    if not isinstance(steps, list) or not steps or not all(isinstance(s, list) for s in steps):
        raise mistake("steps", 'must be a list of commands, as in [["./mesh.sh"], ["ccx", "beam"]]')
    return "steps", [_words("steps", each) for each in steps]


def _words(key: str, value: Any) -> list[str]:
    if not isinstance(value, list) or not value:
        raise mistake(key, f"must be a list of words, as no shell splits it: {COMMAND}")
    words = [as_text(each) if isinstance(each, int | float) else each for each in value]
    for word in words:
        if not isinstance(word, str) or "\0" in word:
            raise mistake(key, f"{shown(word)} must be text in quotes, as in {COMMAND}")
        if word in ("|", ">", ">>", "<", "&&", "2>&1"):
            raise mistake(key, f"{word} needs a shell, and none runs; put it in a script")
    return words


def _scripts(words: list[str]) -> Iterator[str]:
    """Yield the words that a shell will read as code, and those that may name a file of code."""
    for place, word in enumerate(words):
        rest = words[place + 1 :]
        if word.lower().endswith((".bat", ".cmd")):
            yield from rest
        elif _SHELLS.fullmatch(Path(word).stem):
            flags = [k for k, w in enumerate(rest) if re.fullmatch(r"(?i)-\w*c|/c|-command", w)]
            if flags:
                is_posix = Path(word).stem.lower() not in ("cmd", "powershell", "pwsh")
                yield from rest[flags[0] + 1 : flags[0] + 2 if is_posix else None]
            else:
                yield from [each for each in rest if not each.startswith("-")][:1]


def _copied(key: str, entries: Section, home: Path) -> dict[str, Path]:
    """Return the paths that a key lists, by the names that they get in a run's folder."""
    found: dict[str, Path] = {}
    for given in as_list(entries.get(key, [])):
        path = Path(os.path.normpath(beside(key, given, home, may_be_folder=key == "files")))
        if home.resolve().is_relative_to(path.resolve()):
            raise mistake(key, f"{shown(given)} holds the job itself; list the files in it")
        name = path.relative_to(home).as_posix() if path.is_relative_to(home) else path.name
        if name in (*found, INPUTS, STDOUT, STDERR):
            raise mistake(key, f"a run's folder has a {name} already; rename this one")
        found[name] = path
    return found


def _template(name: str, path: Path, placeholders: Placeholders, scripts: list[str]) -> Template:
    if (status := path.stat()).st_size > MOST_TEMPLATE_BYTES:
        raise mistake("templates", f"{name} is too large to fill in; list it under files")
    data = path.read_bytes()
    encoding = encoding_of(data)
    if encoding in ("utf-16", "utf-32"):  # so that its mark is kept as it is
        encoding += "-le" if data.startswith(b"\xff") else "-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:  # any code page: its bytes pass through
        encoding, text = "utf-8", data.decode("utf-8", "surrogateescape")
    is_script = bool(re.match(r"#!.*\b\w{0,2}sh\b", text)) or Path(name) in map(Path, scripts)
    parsed = placeholders.in_template(name, text, is_script or name.endswith(".sh"))
    return Template(name, parsed, encoding, status.st_mode & 0o777 | 0o600)


def _digest(text: str) -> str:
    plain = text.lstrip("\ufeff").replace("\r\n", "\n").encode(errors="surrogateescape")
    return f"sha256 {hashlib.sha256(plain).hexdigest()}"


def _find_files(
    key: str, recipe: Recipe, home: Path, description: Description, values: dict[str, list[Any]]
) -> None:
    """Give full paths to the words that name files beside the job, and check the programs."""
    copied = {Path(name): path for name, path in recipe.copies()}
    copied |= {Path(each.name): home / each.name for each in recipe.templates}
    results: list[Any] = [*description.outputs, *description.tables]
    own = {*copied, *map(Path, (INPUTS, STDOUT, STDERR, *(r.file for r in results if r.file)))}
    for each in (each for each in description.variables if each.integer and each.bounds):
        low, high = map(int, each.bounds or ())
        values = values | {each.name: list(range(low, min(high, low + MOST_WORDS) + 1))}
    earlier = ""  # the words of the steps before, one of which may build a later one's program
    for step in recipe.steps:
        for place, text in enumerate(step):
            for word in _spellings(text, values):
                path = os.path.normpath(home / (word if place else os.path.expanduser(word)))
                if Path(word) not in own and os.path.isfile(path):
                    recipe.beside[word] = path
        word = step[0].plain
        program = str(copied.get(Path(word), recipe.beside.get(word, word)))
        is_built = word.startswith("./") and word[2:] in earlier and program == word
        if not step[0].placeholders and not is_built:
            _check_program(key, word, program)
        earlier += " ".join(each.plain for each in [*step, *(t.text for t in recipe.templates)])


def _spellings(word: Text, values: dict[str, list[Any]]) -> Iterator[str]:
    """Yield each text that a word may become, as far as that can be listed and may name a file."""
    names = sorted({each.name for each in word.placeholders})
    for row in islice(product(*(values[name] for name in names)), MOST_WORDS):
        if not re.fullmatch(r"\{[^{}]*\}", word.plain) or all(isinstance(v, str) for v in row):
            yield word.filled(dict(zip(names, row, strict=True)))


def _check_program(key: str, given: str, program: str) -> None:
    is_file = os.path.isabs(program) and os.path.isfile(program)
    if is_file and not shutil.which(program):
        fix = "run chmod +x on it, or put its interpreter first"
        raise mistake(key, f"{shown(given)} is not executable; {fix}")
    if is_file:
        with open(program, "rb") as file:
            first = file.readline(500)
        if first.startswith(b"\xef\xbb\xbf#!") or re.fullmatch(rb"#!.*\r\n", first):
            raise mistake(key, f"{shown(given)} was saved for Windows; use LF line ends")
    elif os.path.dirname(program) or not shutil.which(program):
        fix = "give its path from this file's folder"
        fix = "write each word as an entry of its own" if " " in given else fix
        raise mistake(key, f"there is no program {shown(given)}; {fix}")
