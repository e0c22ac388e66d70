"""Unit reliabilities in few digits, so that a design is the same when it is printed, saved and read back."""

from collections.abc import Sequence

import numpy as np

from rrap_pyomo.presolve.ranges.curves import Curves
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import TOLERANCE, WORTH_A_DIGIT

MOST_DIGITS = 15  # what a spreadsheet keeps


def writable(curves: Curves, options: Ints, r: Floats) -> tuple[Floats, Floats] | None:
    """The unit reliabilities rounded to the digits that can be saved, and the design's total in each column.

    Of rounding to the nearest, down and up, it takes the best that is feasible. None if none is.
    """
    trials, totals = _roundings(curves, options, r, [MOST_DIGITS])
    fitting = np.flatnonzero((totals <= curves.capacity[:, None]).all(axis=0))
    if not len(fitting):
        return None
    best = fitting[totals[curves.minimised, fitting].argmin()]
    return _as_printed(curves, options, trials[best]), totals[:, best]


def shortest(curves: Curves, options: Ints, r: Floats, allowance: float = WORTH_A_DIGIT) -> Floats:
    """A feasible design's unit reliabilities, rounded to the fewest digits that will do.

    The rounded design passes no limit, and its objective is worse by at most the relative `allowance`.
    """
    own = curves.totals(curves.at(options[None], r[None]))[:, 0]
    most = np.maximum(curves.capacity / (1 + TOLERANCE) * (1 + 1e-15), own)
    most[curves.minimised] = min(most[curves.minimised], own[curves.minimised] * (1 + allowance))
    if np.isinf(most[0]):  # without a target, the reliability is still what breaks ties
        most[0] = own[0] * (1 + allowance)
    ends = curves.span[:, options]
    near = np.abs(ends - r) <= 1e-7 * np.maximum(1 - ends, 1e-7)
    for start in (np.where(near[0], ends[0], np.where(near[1], ends[1], r)), r):
        trials, totals = _roundings(curves, options, start, range(1, MOST_DIGITS + 1))
        fitting = np.flatnonzero((totals <= most[:, None]).all(axis=0))
        if len(fitting):
            return _as_printed(curves, options, trials[fitting[0]])
    return r


def _roundings(curves: Curves, options: Ints, r: Floats, digits: Sequence[int]) -> tuple[Floats, Floats]:
    """Round r to each number of digits in three ways: all to the nearest, all down, and all up.

    It returns the unit reliabilities as [trial, subsystem], and their totals as [column, trial].
    """
    ends = curves.span[:, options]
    scale = 10.0 ** (np.array(digits)[:, None] - np.ceil(np.log10(np.clip(r, 1e-280, 1))))
    rounded = np.stack([way(r * scale) / scale for way in (np.rint, np.floor, np.ceil)], axis=1)
    trials = np.where((r == ends).any(axis=0), r, np.clip(rounded.reshape(-1, len(r)), *ends))
    return trials, curves.totals(curves.at(np.broadcast_to(options, trials.shape), trials))


def _as_printed(curves: Curves, options: Ints, r: Floats) -> Floats:
    """The floats that r's printed digits read back as. Rounding by a power of ten past 1e22 can just miss those."""
    return np.clip([float(f"{each:.{MOST_DIGITS}g}") for each in r.tolist()], *curves.span[:, options])
