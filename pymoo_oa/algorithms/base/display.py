"""pymoo's display, made to survive `pickle`."""

from typing import Any

from pymoo.util.display.display import Display
from pymoo.util.display.progress import ProgressBar


class ResumableDisplay(Display):
    """The progress bar holds a generator, so it is opened on demand and never stored."""

    def __init__(self, output: Any, verbose: bool, progress: bool) -> None:
        super().__init__(output, verbose=verbose)
        self.shows_progress = progress
        self.progress: ProgressBar | None = None

    def update(self, algorithm: Any, **kwargs: Any) -> None:
        if self.shows_progress and self.progress is None:
            self.progress = ProgressBar()
        super().update(algorithm, **kwargs)

    def finalize(self) -> None:
        super().finalize()
        self.progress = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"progress": None}
