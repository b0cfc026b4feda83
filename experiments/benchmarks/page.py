"""The size of a large job's report.html, and how soon a reader can use it in a real browser."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_oa.experiments.benchmarks.speed import Ratio
from pymoo_oa.jobs.record.journal import History
from pymoo_oa.jobs.record.outcomes import Outcome, Run
from pymoo_oa.jobs.spec.description import Description, Output, Variable

N_RUNS, N_VARIABLES, N_OUTPUTS = 5000, 20, 20
NO_BROWSER = "it needs chromium and chromedriver (apt install chromium-driver), and selenium"

# Clicks a row, and returns the time since the page was asked for, once the answer is on the screen.
_FIRST_USE = """document.querySelector("#runs tbody tr:last-child").click();
requestAnimationFrame(() => setTimeout(() => arguments[0](performance.now() / 1000)));"""


def chromium(**logs: str) -> Any:
    """Start the installed Chromium without a window, or return None if there is none."""
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    try:
        from selenium import webdriver
    except ImportError:
        return None
    if not (program and driver):
        return None
    options = webdriver.ChromeOptions()
    options.binary_location = program
    # Chromium's sandbox cannot start in a container, and only our own pages are opened.
    for flag in (
        "--headless=new",
        "--no-sandbox",
        "--disable-dev-shm-usage",
        "--window-size=1280,1400",
    ):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", logs)
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


def large_job(n_goals: int) -> History:
    """Return a job of random runs with all their digits, whose outputs a model can follow."""
    rng = np.random.default_rng(1)
    variables = [Variable(f"variable{k}", [0, 1], unit="mm") for k in range(N_VARIABLES)]
    outputs = [Output(f"goal{k}", "min") for k in range(n_goals)]
    outputs += [Output(f"output{k}", max=5) for k in range(n_goals, N_OUTPUTS)]
    history, X = History(Description(variables, outputs)), rng.random((N_RUNS, N_VARIABLES))
    for number, y in enumerate(X**2 @ rng.normal(size=(N_VARIABLES, N_OUTPUTS)), start=1):
        values = {each.name: float(value) for each, value in zip(outputs, y, strict=True)}
        design = history.description.design(X[number - 1])
        history.runs.append(Run(number, design, Outcome("ok", values, rng.random())))
    return history


def _time_to_first_use(browser: Any, page: Path) -> tuple[float, str]:
    """Return the seconds by the clock, and the CPU time, which a busy machine skews less."""
    browser.execute_cdp_cmd("Performance.enable", {})
    browser.get(page.as_uri())
    seconds = browser.execute_async_script(_FIRST_USE)
    metrics = browser.execute_cdp_cmd("Performance.getMetrics", {})["metrics"]
    busy = next(each["value"] for each in metrics if each["name"] == "ThreadTime")
    return seconds, f"{busy:.1f} s of CPU time on the page's thread"


def size_and_speed(_: int) -> Iterator[Ratio]:
    """Measure the page of a job with one goal, and of one with four."""
    from pymoo_oa.jobs.report.contents import write_report  # matplotlib is slow to load

    for n_goals, name in (1, "one goal"), (4, "four goals"):
        with tempfile.TemporaryDirectory() as folder:
            page = write_report(large_job(n_goals), Path(folder))
            size = page.stat().st_size / 1e6
            yield Ratio(f"Page, {name}: megabytes", size, 10, False, f"{N_RUNS:,} runs")
            seconds, detail = np.inf, NO_BROWSER
            if browser := chromium():
                with browser:
                    seconds, detail = _time_to_first_use(browser, page)
            yield Ratio(f"Page, {name}: seconds to a chosen run", seconds, 3, False, detail)
