"""Results with chosen values, for testing what is computed from them."""

from pymoo_oa.experiments.study.results import Results
from pymoo_oa.experiments.study.run import StudyRun
from pymoo_oa.experiments.study.settings import ProblemSettings, Settings


def invented_run(best, key=("p", "A", 1), at=1, hits=()):
    """A run of 1000 evaluations and one second, whose only gain came `at` an evaluation."""
    curve = [] if best is None else [(at, best, at / 1000)]
    return StudyRun(*key, 1000, best, None, 1.0, 1.0, 0, list(hits), curve)


def invented(values, optimum=None, at=None, hits=()):
    """`values[problem][algorithm]` lists the best value of each run."""
    problems = {
        problem: ProblemSettings(1000, 2, optimum, "", {name: len(cell[name]) for name in cell})
        for problem, cell in values.items()
    }
    algorithms = {name: name for cell in values.values() for name in cell}
    runs = [
        invented_run(best, (problem, name, seed), at[name] if at else 1, hits)
        for problem, cell in values.items()
        for name in cell
        for seed, best in enumerate(cell[name], 1)
    ]
    return Results(Settings("compare", problems, algorithms, []), runs, [])
