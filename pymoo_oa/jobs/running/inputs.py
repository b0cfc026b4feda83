"""What a run is given: its commands, its templates with their placeholders, and copies of files."""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from pymoo_oa.jobs.spec.variables import as_written

INPUTS = "inputs.json"
BRACES = re.compile(r"\{([^{}\n]+)\}")


class Placeholder(NamedTuple):
    """A place for a value, such as `{h}` or, with a format, `{h:.4e}`."""

    name: str
    spec: str = ""


class Text:
    """A word of a command, or the content of a template, cut up at its placeholders."""

    def __init__(self, text: str, placeholder: Callable[[re.Match[str]], Placeholder | None]):
        """`placeholder` tells what a pair of braces stands for. Those that stand for none stay."""
        self.plain, end = text, 0
        self._parts: list[str | Placeholder] = []
        for braces in BRACES.finditer(text):
            if found := placeholder(braces):
                self._parts += [text[end : braces.start()], found]
                end = braces.end()
        self._parts.append(text[end:])
        self.placeholders = {each for each in self._parts if isinstance(each, Placeholder)}

    def filled(self, values: Mapping[str, Any]) -> str:
        """Return the text with the values put in. A value is never filled in itself."""
        written = {each: as_written(values[each.name], each.spec) for each in self.placeholders}
        return "".join(each if isinstance(each, str) else written[each] for each in self._parts)


@dataclass
class Template:
    """A file that each run gets with its placeholders filled in."""

    name: str  # in a run's folder
    text: Text
    encoding: str
    mode: int


@dataclass
class Recipe:
    """How to set up a run's folder, and which commands to run in it."""

    steps: list[list[Text]]
    templates: list[Template] = field(default_factory=list)
    files: dict[str, Path] = field(default_factory=dict)  # to copy, by their names in the folder
    beside: dict[str, str] = field(default_factory=dict)  # the full paths of words that name files

    def prepare(self, place: Path, values: Mapping[str, Any]) -> None:
        """Make a run's folder, with all that the first step needs."""
        place.mkdir(parents=True)
        (place / INPUTS).write_text(json.dumps(values, indent=1) + "\n")
        for name, source in self.copies():
            (place / name).parent.mkdir(parents=True, exist_ok=True)
            if source.is_dir():
                (place / name).mkdir(exist_ok=True)
            else:
                shutil.copyfile(source, place / name)
                (place / name).chmod(source.stat().st_mode & 0o777 | 0o600)
        for template in self.templates:
            path, text = place / template.name, template.text.filled(values)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text.encode(template.encoding, "surrogateescape"))
            path.chmod(template.mode)

    def copies(self) -> Iterator[tuple[str, Path]]:
        """Yield each file and folder to copy, with its name in a run's folder."""
        for name, source in self.files.items():
            yield name, source
            for folder, folders, files in os.walk(source, followlinks=True):
                for path in (Path(folder, each) for each in sorted(folders + files)):
                    if path.is_file() or path.is_dir():
                        yield Path(name, path.relative_to(source)).as_posix(), path

    def command(self, step: list[Text], values: Mapping[str, Any], place: Path) -> list[str]:
        """Return a step's words. A file in the run's folder goes before one beside the job."""
        words = [each.filled(values) for each in step]
        if (place / words[0]).is_file() and not os.path.dirname(words[0]):
            is_own = os.access(place / words[0], os.X_OK)
            words[0] = os.path.join(".", words[0]) if is_own else words[0]
        return [w if os.path.exists(place / w) else self.beside.get(w, w) for w in words]

    def used_files(self) -> dict[str, str]:
        """Return the path of each program, and of each file that a command names, by its word."""
        programs = (step[0].plain for step in self.steps)
        return {word: path for word in programs if (path := shutil.which(word))} | self.beside


def digest_of(path: str | Path) -> str:
    """Return a text that changes with a file's content, but not with its kind of line ends."""
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while block := file.read(2**20) + file.readline(2**20):
            digest.update(block.replace(b"\r\n", b"\n"))
    return f"sha256 {digest.hexdigest()}"
