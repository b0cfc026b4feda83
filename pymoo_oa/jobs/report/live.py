"""Keeping report.html fresh while a job runs.

A process of its own, at a low priority, reads the journal and writes the page. The job never
waits for it, and comes to no harm if it fails.
"""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pymoo_oa.jobs.record import journal
from pymoo_oa.jobs.record.standing import Standing

FIRST_WAIT, LEAST_WAIT = 2, 5  # seconds before the first page, and between two
REST = 20  # times the CPU time that the last page took
NICENESS = 5  # at the lowest priority, busy workers would hold the first page back for minutes
GROWTH = 1.5  # of the number of designs, before the effects are worked out anew


@contextmanager
def live_page(folder: Path) -> Iterator[None]:
    """Rewrite a job's page now and then, for as long as the block runs."""
    writers: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        command = [sys.executable, "-m", __name__, str(folder.absolute())]
        quiet, one_thread = subprocess.DEVNULL, os.environ | {"OMP_NUM_THREADS": "1"}
        home = Path(__file__).parents[3]  # so that no file of the user's is taken for a module
        with suppress(OSError):
            writers.append(
                subprocess.Popen(
                    command,
                    stdin=subprocess.PIPE,
                    stdout=quiet,
                    stderr=quiet,
                    cwd=home,
                    env=one_thread,
                )
            )
            if hasattr(os, "setpriority"):
                os.setpriority(os.PRIO_PROCESS, writers[0].pid, NICENESS)

    (timer := threading.Timer(FIRST_WAIT, start)).start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
        for writer in writers:
            writer.kill()
            writer.communicate()
            for half_written in folder.glob(f".*.{writer.pid}.partial"):
                half_written.unlink()


def keep_fresh(folder: Path, ended: threading.Event) -> None:
    """Write the page whenever the journal has grown, with a rest after each, until `ended`."""
    from pymoo_oa.jobs.report import contents, effects  # matplotlib is slow to load
    from pymoo_oa.reports.parts import Part
    from pymoo_oa.reports.publish import PAGE, write_page

    sections: list[Part] = []
    size, n_modelled, rest = 0, 0, 0.0

    def recent_effects(standing: Standing) -> list[Part]:
        nonlocal n_modelled, sections
        if len(standing.designs) >= GROWTH * n_modelled:
            n_modelled, sections = len(standing.designs), list(effects.effects_of(standing))
        return sections

    while not ended.wait(rest):
        started = time.process_time()
        with suppress(OSError):  # there may be no journal yet, or a browser may hold the page
            if (now := (folder / journal.NAME).stat().st_size) != size:
                if history := journal.read(folder / journal.NAME)[0]:
                    places = contents.places_of(history, folder)
                    write_page(contents.parts_of(history, places, recent_effects), folder / PAGE)
                size = now
        rest = max(LEAST_WAIT, REST * (time.process_time() - started))


if __name__ == "__main__":
    job_ended = threading.Event()
    threading.Thread(target=keep_fresh, args=(Path(sys.argv[1]), job_ended)).start()
    sys.stdin.read()  # returns when the job's pipe closes, however the job has ended
    job_ended.set()
