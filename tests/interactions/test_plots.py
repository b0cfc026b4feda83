"""Interaction tables and figures."""

import io

import numpy as np
import pytest
from matplotlib import pyplot

from pymoo_oa import analyze_experiment, analyze_interactions
from tests.interactions.functions import Logged

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture
def problem():
    problem = Logged(lambda X: X[:, 0] * X[:, 2] ** 2 + 0 * X[:, 1], 3, xl=1.0, xu=3.0)
    problem.var_names = ["cost $_{ or $", "_温度", "width"]
    return problem


def test_a_table_holds_values_that_were_evaluated(problem):
    analysis = analyze_interactions(problem, seed=1, max_evals=200)
    table = analysis.interaction_table("width", 0)
    assert table.to_numpy() == pytest.approx(np.outer(table.index**2, table.columns))
    unlinked = analysis.interaction_table(0, 1).to_numpy()
    assert (unlinked[:, 0] == unlinked[:, 1]).all()
    assert len(problem.points) == analysis.n_eval

    table = analysis.interaction_table(0, 2, problem=problem)
    assert table.to_numpy().tolist() == [[1, 4, 9], [2, 8, 18], [3, 12, 27]]
    lines = analysis.plot_interaction(0, 2, problem=problem).axes[0].lines
    assert [line.get_ydata().tolist() for line in lines] == table.T.to_numpy().tolist()


def test_the_overview_is_ordered_by_group_and_keeps_names_as_text(problem):
    figure = analyze_interactions(problem, seed=1, max_evals=200).plot()
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    labels = [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert labels[:2] == ["cost $_{ or $", "width"]
    assert (~figure.axes[0].images[-1].get_array().mask).tolist() == [
        [0, 1, 0],
        [1, 0, 0],
        [0, 0, 0],
    ]


def test_an_analysis_that_learnt_nothing_says_so(problem):
    analysis = analyze_interactions(problem, max_evals=1)
    heat_map, effects = analysis.plot().axes
    assert heat_map.get_legend().get_texts()[0].get_text() == "undecided"
    assert effects.get_title() == "Main effects were not measured"
    with pytest.raises(ValueError, match="pass problem="):
        analysis.plot_interaction(0, 1)


@pytest.mark.parametrize(
    ("pair", "message"),
    [((0, 0), "two different"), ((0, 3), "0 to 2"), ((0, "widht"), "mean width")],
)
def test_a_bad_pair_is_named(problem, pair, message):
    with pytest.raises(ValueError, match=message):
        analyze_interactions(problem, max_evals=1).interaction_table(*pair)


def test_an_experiments_plots_go_on_given_axes():
    result = analyze_experiment([["a", "_x"], ["b", "_x"], ["a", "y$"], ["b", "y$"]], [1, 2, 3, 8])
    figure, (left, right) = pyplot.subplots(1, 2)
    assert result.plot_main_effects(left) is result.plot_interaction("A", "B", right) is figure
    assert left.lines[0].get_ydata() == pytest.approx([2, 5])
    assert [text.get_text() for text in right.get_legend().get_texts()] == ["_x", "y$"]
