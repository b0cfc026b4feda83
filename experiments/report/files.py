"""Writing the files that are rebuilt from a study's runs."""

import warnings
from collections.abc import Iterable
from pathlib import Path

from pymoo_oa.experiments.study.settings import StudyWarning
from pymoo_oa.system.files import write_atomically

MANIFEST = ".report-files"


def rewrite(path: Path, content: str | bytes) -> None:
    """Windows will not replace a file that Excel or a PDF reader has open. The rest can go on."""
    try:
        write_atomically(path, content)
    except PermissionError:
        if not path.exists():
            raise
        warnings.warn(
            f"{path} is out of date: it is read-only, or open in another program. No run is lost; "
            "close it, and run pymoo-oa report on the study's folder",
            StudyWarning,
            stacklevel=2,
        )


def write_all(folder: Path, files: Iterable[tuple[str, str | bytes]]) -> None:
    """Also remove what an earlier call wrote and this one did not. A user's own files stay."""
    manifest, written = folder / MANIFEST, set()
    earlier = set(manifest.read_text(errors="replace").split()) if manifest.exists() else set()
    for name, content in files:
        rewrite(folder / name, content)
        written.add(name)
    for path in list(folder.glob("*/*")):
        if path.relative_to(folder).as_posix() in earlier - written and path.is_file():
            path.unlink()
    write_atomically(manifest, "\n".join(sorted(written)) + "\n")
