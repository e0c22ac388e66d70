"""`box`: a problem as a black box, outside any bench."""

from rrap_pyomo.benchmarking.views import SearchBox
from rrap_pyomo.heuristics.black_box.box import BlackBox
from rrap_pyomo.heuristics.black_box.encodings import Encoding
from rrap_pyomo.inputs import Problem, data_of, read
from rrap_pyomo.tables.writing.output import PathLike


def box(problem: Problem | PathLike, encoding: Encoding = "counts") -> SearchBox:
    """The black box that a heuristic gets from `bench`, with no budget. Nothing is counted or remembered."""
    problem = problem if isinstance(problem, Problem) else read(problem)
    return SearchBox(BlackBox(data_of(problem).system, encoding))
