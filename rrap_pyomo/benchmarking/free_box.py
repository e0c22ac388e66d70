"""`box`: a problem as a black box, outside any bench."""

from rrap_pyomo.benchmarking.views import Box
from rrap_pyomo.heuristics.black_box.box import BlackBox
from rrap_pyomo.heuristics.black_box.encodings import Encoding
from rrap_pyomo.inputs import ProblemLike, data_of


def box(problem: ProblemLike, encoding: Encoding = "counts") -> Box:
    """The black box that a heuristic gets from `bench`, with no budget. Nothing is counted or remembered.

    Parameters
    ----------
    problem : Problem, path or example's name
        Its scenarios are not applied.
    encoding : {"counts", "slots"}
        A variable for the units of each components row, or one for each place in each subsystem.

    Returns
    -------
    Box

    Examples
    --------
    >>> box = rrap.box("rrap-series")
    >>> box.upper[:5].tolist()
    [10.0, 10.0, 10.0, 10.0, 10.0]
    >>> reliability, violation = box.evaluate([3, 2, 2, 3, 3, 0.77, 0.87, 0.9, 0.71, 0.78])
    >>> reliability.round(4).tolist(), violation.tolist()
    ([0.928], [0.0])
    """
    return Box(BlackBox(data_of(problem).system, encoding))
