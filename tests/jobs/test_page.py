"""report.html as a reader uses it, in a real browser."""

import json
import shlex
from datetime import datetime, timedelta

import pytest

from pymoo_oa.experiments.benchmarks.page import NO_BROWSER, chromium
from pymoo_oa.jobs.report.contents import parts_of
from pymoo_oa.jobs.report.explorer import Places
from pymoo_oa.reports.parts import Moment, Paragraph, Picture
from pymoo_oa.reports.publish import write_page
from tests.jobs.histories import KINDS, MARKUP, beam


@pytest.fixture(scope="module")
def browser():
    if (started := chromium(browser="ALL", performance="ALL")) is None:
        pytest.skip(f"the page is not tested in a browser: {NO_BROWSER}")
    with started:
        yield started


class Reader:
    """Opens a job's page, and does what a person does with a mouse."""

    def __init__(self, browser, path):
        self.browser, self.path = browser, path

    def open(self, history, *more):
        parts = parts_of(history, Places("my job.toml", "out/runs"), effects=lambda _: [])
        write_page([*more, *(each for each in parts if not isinstance(each, Picture))], self.path)
        self.browser.get_log("performance")
        self.browser.get(self.path.as_uri())

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(each => each.textContent)"
        return self.browser.execute_script(script, selector)

    def find(self, selector, place=0):
        return self.browser.find_elements("css selector", selector)[place]

    def column(self, title):
        place = self.texts("#runs th").index(title) + 1
        return self.texts(f"#runs td:nth-child({place})")

    def mouse(self, element, *places):
        """Click at one place or drag between two, given as shares of the width and the height."""
        script = """arguments[0].scrollIntoView({block: "center"});
            return arguments[0].getBoundingClientRect()"""
        box = self.browser.execute_script(script, element)
        first, last = (
            {"x": box["x"] + x * box["width"], "y": box["bottom"] - y * box["height"]}
            for x, y in (places[0], places[-1])
        )
        pressed = {"button": "left", "buttons": 1, "clickCount": 1}
        events = [{"type": "mouseMoved", **first}, {"type": "mousePressed", **first, **pressed}]
        events += [{"type": "mouseMoved", **last, **pressed}] * (first != last)
        for event in (*events, {"type": "mouseReleased", **last, **pressed, "buttons": 0}):
            self.browser.execute_cdp_cmd("Input.dispatchMouseEvent", event)
            self.browser.execute_async_script("setTimeout(arguments[0], 60)")  # Plotly throttles

    def chosen(self):
        """Return the chosen run's number, once the plot, the table and the values agree on it."""
        (number,), (label,) = self.texts("tr.chosen td:first-child"), self.texts(".annotation text")
        assert label == f"Run {number}" and self.texts("#chosen h3")[0].startswith(f"{label} ")
        return int(number)

    def ends(self):
        fields = self.browser.find_elements("css selector", ".range input")
        return [float(each.get_property("value")) for each in fields]


@pytest.fixture
def reader(browser, tmp_path):
    reader = Reader(browser, tmp_path / "report.html")
    yield reader
    events = [json.loads(each["message"])["message"] for each in browser.get_log("performance")]
    asked = {
        each["params"]["request"]["url"]
        for each in events
        if each["method"] == "Network.requestWillBeSent"
    }
    assert {url for url in asked if not url.startswith("data:")} == {reader.path.as_uri()}
    assert browser.get_log("browser") == []


def feasible(history):
    return {
        run.id: run.outcome.outputs
        for run in history.runs
        if run.is_ok and run.outcome.outputs["stress"] <= 200
    }


def test_a_run_that_is_chosen_in_one_view_shows_in_the_others(reader):
    reader.open(history := beam())
    good = feasible(history)
    assert reader.chosen() == min(good, key=lambda number: good[number]["mass"])

    heaviest = max(good, key=lambda number: good[number]["mass"])
    script = """const y = point => point.getBoundingClientRect().y;
        return [...document.querySelectorAll("#scatter .point")].sort((a, b) => y(a) - y(b))[0]"""
    reader.mouse(reader.browser.execute_script(script), (0.5, 0.5))
    assert reader.chosen() == heaviest
    assert reader.texts("#folder") == [f"out/runs/{heaviest}"]

    reader.mouse(reader.find("#lines"), (1 - 0.5 / 8 - 0.02, 0.85))  # just beside the top of stress
    worked = [run for run in history.runs if run.is_ok]
    assert reader.chosen() not in good and reader.chosen() in [run.id for run in worked]

    reader.find("#runs th", reader.texts("#runs th").index("sag (mm)")).click()
    sags = sorted(run.outcome.outputs["sag"] for run in worked)
    assert list(map(float, reader.column("sag (mm)"))) == pytest.approx(sags[:12], rel=1e-4)
    reader.find("#runs th", reader.texts("#runs th").index("sag (mm)")).click()
    assert float(reader.column("sag (mm)")[0]) == pytest.approx(sags[-1], rel=1e-4)

    reader.find("#runs tbody tr", reader.column("material").index(MARKUP)).click()
    design = history.runs[reader.chosen() - 1].design
    words = shlex.split(reader.texts("#command")[0])
    assert words == ["pymoo-oa", "try", "my job.toml", *(f"{k}={v}" for k, v in design.items())]


def test_a_range_on_a_goal_or_a_variable_leaves_the_best_designs_within_it(reader):
    reader.open(history := KINDS["two goals"]())
    good = feasible(history)

    def front(numbers):
        pairs = {k: (good[k]["mass"], good[k]["sag"]) for k in numbers}
        return {
            k for k, (a, b) in pairs.items() if not any(c < a and d < b for c, d in pairs.values())
        }

    def shown():
        rows = zip(reader.column("run"), reader.column("state"), strict=True)
        return {int(number) for number, state in rows if state == "best in range"}

    assert reader.texts("h2")[0] == "The front"
    reader.mouse(reader.find(".track", 0), (0.5, 0.2), (0.5, 0.6))
    masses = [run.outcome.outputs["mass"] for run in history.runs if run.is_ok]
    low, high = reader.ends()
    shares = [(end - min(masses)) / (max(masses) - min(masses)) for end in (low, high)]
    assert shares == pytest.approx([0.2, 0.6], abs=0.01)
    assert shown() == front(k for k in good if low <= good[k]["mass"] <= high)
    assert reader.chosen() in shown()

    reader.find(".range button").click()
    reader.mouse(reader.find(".track", 4), (0.5, 0.3), (0.5, -0.02))
    steel = front(k for k in good if history.runs[k - 1].design["material"] == "steel")
    assert shown() == steel and steel - front(good)  # some were beaten before

    reader.mouse(reader.find(".track", 4), (0.5, 0.5))  # a click takes the range away
    reader.mouse(reader.find("#scatter .nsewdrag"), (0.05, 0.2), (0.3, 0.8))
    a, b, c, d = reader.ends()
    inside = [k for k in good if a <= good[k]["mass"] <= b and c <= good[k]["sag"] <= d]
    assert shown() == front(inside) != set()


def test_zooming_into_a_crowd_brings_out_the_runs_that_it_hid(reader):
    reader.open(history := beam(900, stress=1e9, breaks=lambda h, b: False))
    assert 100 < len(reader.texts("#scatter .point")) < 800
    zoom = {"xaxis.range": [20, 25], "yaxis.range": [0.6, 1.6]}
    reader.browser.execute_script(
        "return Plotly.relayout('scatter', arguments[0]).then(() => 0)", zoom
    )
    drawn = reader.browser.execute_script("return scatter.data.flatMap(trace => trace.customdata)")
    by_mass = sorted(history.runs, key=lambda run: run.outcome.outputs["mass"])
    inside = {
        row
        for row, run in enumerate(by_mass)
        if 20 < run.design["h"] < 25 and 0.6 < run.outcome.outputs["mass"] < 1.6
    }
    assert len(inside & set(drawn)) >= 0.95 * len(inside) > 20
    assert reader.browser.execute_script("return scatter.layout.xaxis.range") == [20, 25]


def test_text_stays_text_where_all_failed_and_the_page_tells_its_age_and_fits_a_phone(reader):
    history = KINDS["all failed"]()
    history.description.variables[0].unit = MARKUP
    then = (datetime.now().astimezone() - timedelta(hours=3, minutes=5)).isoformat(" ", "seconds")
    size = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    reader.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    reader.open(history, Paragraph(Moment(then)))
    assert reader.texts("time")[0].endswith("(3 hours ago)")
    assert reader.texts("#chosen pre") == [f"exit status 3\nmeshing\n{MARKUP} is too thin"]
    assert f"{MARKUP} is too thin" in reader.texts("#failures td")
    assert reader.texts(".xtitle") == [f"h ({MARKUP})"] and reader.texts("b") == []
    assert reader.browser.execute_script("return document.documentElement.scrollWidth") <= 360
    reader.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
