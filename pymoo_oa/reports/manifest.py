"""Replacing the files that a report wrote last time, and leaving a user's own files alone."""

import warnings
from collections.abc import Iterable
from pathlib import Path

from pymoo_oa.system.files import write_atomically

MANIFEST = ".report-files"


def rewrite(path: Path, content: str | bytes, warning: type[Warning]) -> None:
    """Replace a file, or warn if that is refused, as Windows does while Excel has it open."""
    try:
        write_atomically(path, content)
    except PermissionError:
        if not path.exists():
            raise
        warnings.warn(
            f"{path} is out of date: it is read-only, or open in another program. No run is lost; "
            "close it, and run pymoo-oa report again",
            warning,
            stacklevel=2,
        )


def write_all(
    folder: Path, files: Iterable[tuple[str, str | bytes]], warning: type[Warning]
) -> None:
    """Write files into a folder, and remove those that only the call before this one wrote."""
    manifest, written = folder / MANIFEST, set()
    earlier = set(manifest.read_text(errors="replace").split()) if manifest.exists() else set()
    for name, content in files:
        rewrite(folder / name, content, warning)
        written.add(name)
    for path in list(folder.glob("*/*")):
        if path.relative_to(folder).as_posix() in earlier - written and path.is_file():
            path.unlink()
    write_atomically(manifest, "\n".join(sorted(written)) + "\n")
