"""Loading a TOML file, with advice on what people mistype."""

import os
import re
import sys
from pathlib import Path
from typing import Any

from pymoo_oa.formats.fields import DECIMAL_COMMA, mistake, shown
from pymoo_oa.formats.kinds import encoding_of

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

MOST_BYTES = 1_000_000
MOST_DEPTH = 16  # our files need 5; the parser's time and memory grow with the square of it

_ANY_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^\\]|\\.)*?(?:"{3,5}|\\?\Z)|"(?:[^"\\\n]|\\.)*"?|'
    r"'''.*?(?:'{3,5}|\Z)|'[^'\n]*'?|#[^\n]*",
    re.DOTALL,
)
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*[\w-]+[ \t]*){{{MOST_DEPTH}}}")
_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|#.*""")
_PAIR = "write a pair as [low, high], with the comma and both brackets"
_QUOTE_NAMES = 'put a name with spaces, accents or signs in quotes, as in "door mass"'

# Tried in turn on a line that is not TOML, with its strings emptied and its comment removed.
_SLIPS = {
    r"^```": "remove this code fence, which came with the pasted text",
    r"[“”„‘’«»]": 'use straight quotes, "like these"',
    r"[−–—]\s*\d": "write a minus sign with the plain hyphen, -",
    r"[^\S \t]|[\u200b-\u200f\ufeff]": "it has a special or invisible space; type it again",
    r"=\s*[-+]?\d+,\d|[\[,\s]\d+,0\d": DECIMAL_COMMA,
    r"^\s*(;|//)": "start a comment with #",
    r";": "separate values with commas",
    r"[=\[,]\s*[-+]?\.\d|\d\.(?![\w\"])": "put a digit on both sides of the point, as in 0.5",
    r"(?i)[=\[,]\s*[-+]?(nan|inf|infinity)\b(?!\s*=)": "write a finite number",
    r"[\"']{3}|^[^\"']*[\"'][^\"']*$": "close the quotes",
    r"^(bounds|aspiration)\s*=\s*[^\s\[]": _PAIR,
    r"^\[[^\]]*$": "close the table's name with ]",
    r"(=\s*[-+]?[\d.]+|\})\s+[\w\"-]+\s*=": "put a comma between the entries in { }",
    r"^\s*unit\s*=\s*[^\s\"']": 'put the unit in quotes, as in unit = "kg"',
    r"^\s*\[[^\]=]*([^\]\w\s.\"-]|[^\x00-\x7f]|\w\s+\w)": _QUOTE_NAMES,
    r"(^|[{,])[^=,{]*([^\x00-\x7f]|\w\s+\w)[^=,{]*=": _QUOTE_NAMES,
    r"=\s*[-+]?[\d.]+([^\s\d.,}\]eE]|\s+[^\s,}\]])": "write a number alone, with no unit or space",
    r"=\s*([,}]|$)": "give a value after =, or remove the key",
    r"^[^=]*:": "write key = value, with = and not :",
    r"\{[^}]*$|\{.*\{[^}]*\}[^}]*$": "close each { with a } on the same line",
    r",\s*\}": "remove the comma before }",
}


def read_tables(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the tables of a TOML file, or raise a `FieldError` with the line and the fix."""
    with Path(path).open("rb") as file:
        data = file.read(MOST_BYTES + 1)
    if len(data) > MOST_BYTES:
        raise mistake("", f"the file passes the limit of {MOST_BYTES:,} bytes; shorten it")
    text = _decode(data)
    _check_depth(text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_mistake(str(error), text) from None
    except (RecursionError, ValueError):
        raise mistake("", "a value is too long or too deeply nested; shorten it") from None


def _check_depth(text: str) -> None:
    code = _ANY_STRING_OR_COMMENT.sub(lambda found: "_" + "\n" * found[0].count("\n"), text)
    if deep := _DEEP_KEY.search(code):
        line = code.count("\n", 0, deep.start()) + 1
        raise mistake(f"line {line}", f"a name is nested over {MOST_DEPTH} deep; shorten it")


def _decode(data: bytes) -> str:
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        # Bytes do not say which code page they are in, and a wrong guess would garble names.
        raise mistake(
            f"line {line}", f"is not {encoding.upper()} text; save the file as UTF-8"
        ) from None
    return re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def _syntax_mistake(message: str, text: str) -> ValueError:
    lines = text.rstrip().split("\n")
    position = re.search(r"\(at line (\d+), column (\d+)\)$", message)
    number = min(int(position[1]), len(lines)) if position else len(lines)
    reason = message.rpartition(" (at ")[0]
    if reason.startswith("Unclosed array"):
        number = _start_of_array(lines, number)
    line = lines[number - 1]
    start = max(0, min(int(position[2]) - 35, len(line) - 55)) if position else 0
    excerpt = shown("…" * (start > 0) + line[start:].strip(" \t"))
    advice = _advice(reason, line.strip(" \t"))
    return mistake(f"line {number}", f"cannot read {excerpt}; {advice}")


def _start_of_array(lines: list[str], number: int) -> int:
    """Return the line on which an unclosed list begins; the parser notices it only later."""
    for earlier in range(number, 0, -1):
        code = _code(lines[earlier - 1])
        if code.count("[") > code.count("]"):
            return earlier
        if earlier < number and "=" in code:
            break
    return number


def _code(line: str) -> str:
    # The cut bounds the time that the patterns can take.
    return _STRING_OR_COMMENT.sub(lambda found: "" if found[0][0] == "#" else '""', line[:500])


def _advice(reason: str, line: str) -> str:
    if re.match("Cannot (overwrite|declare|redefine|mutate)|Duplicate", reason):
        return "this name or key is given twice; rename or remove one"
    code = _code(line)
    for pattern, advice in _SLIPS.items():
        if re.search(pattern, code):
            return advice
    if reason.startswith("Unclosed array"):
        return _PAIR
    return f"{reason[:1].lower()}{reason[1:]}; write [section.name] or key = value"
