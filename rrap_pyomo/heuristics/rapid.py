"""Narasimhalu and Sivaramakrishnan's rapid algorithm (IEEE Transactions on Reliability 27(4), 1978)."""

from typing import Literal

import numpy as np

from rrap_pyomo.heuristics.sharma import add_to_weakest
from rrap_pyomo.heuristics.single_part_series import SeriesState
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.scoring import part_usage
from rrap_pyomo.problem.system import System
from rrap_pyomo.tolerances import TOLERANCE


def rapid(system: System, run: Run, *, variant: Literal["table", "text", "listing"] = "table") -> Outcome:
    """Start near the limits, take units from the most reliable subsystems until all hold, then add as `sharma` does.

    The paper gives three versions that disagree. Its text takes units from the subsystem of least Q, and takes
    back an added unit that breaks a limit. Its listing keeps that unit, and makes room for it in the same way.
    Neither gives its Table II, whose second removal is not from the subsystem of least Q. The table's steps are
    those of taking from the subsystem with the most units, and from the one of least Q among equals.
    """
    state = SeriesState(system, run)
    _start_in_proportion(state)
    if variant == "listing":
        _follow_listing(state, run)
    else:
        _make_room(state, run, from_largest=variant == "table")
        add_to_weakest(state, run)
    return state.outcome()


def _make_room(state: SeriesState, run: Run, from_largest: bool = False) -> int | None:
    """Take units from the most reliable subsystem until the limits hold, and return the last that gave one."""
    i = None
    while state.broken().any() and (spare := state.units > state.low).any():
        run.check()
        if from_largest:
            spare &= state.units == state.units[spare].max()
        i = int(np.where(spare, state.unreliability, np.inf).argmin())
        state.set(i, state.units[i] - 1)
        state.record(f"remove from {state.system.subsystems[i].name}")
    return i


def _follow_listing(state: SeriesState, run: Run) -> None:
    """Steps 5 to 12 of the paper's listing: add to the least reliable subsystem, and make room by taking from
    others.

    A subsystem that gave the last unit gets none again. The steps can go round in a circle, so they also end when
    a design
    comes up twice.
    """
    considered, seen = np.ones(len(state.units), dtype=bool), set()
    while True:
        if (last := _make_room(state, run)) is not None:
            considered[last] = False
        elif state.meets_a_limit():
            return
        candidates = np.where(considered & (state.units < state.high), state.unreliability, 0.0)
        visited = hash(state.units.tobytes() + considered.tobytes())
        if not candidates.any() or state.broken().any() or visited in seen or run.expired():
            return
        seen.add(visited)
        i = int(candidates.argmax())
        state.set(i, state.units[i] + 1)
        state.record(f"add to {state.system.subsystems[i].name}")


def _start_in_proportion(state: SeriesState) -> None:
    """With G_ji(n) the use of resource j by n units in subsystem i, and B_j its limit:

    s_i = q_i / min q,    D_j = B_j / sum over i of G_ji(s_i),    n_i = ceil(s_i min D)
    """
    system = state.system
    parts = [subsystem.parts[0] for subsystem in system.subsystems]
    q = np.array([part.unreliability for part in parts])
    with np.errstate(all="ignore"):
        shares = q / q[q > 0].min(initial=1.0)
        undecided = np.zeros((1, 0))  # a share is no count, so there are no ways to run it
        uses = [
            part_usage(system, each, parts[i], shares[[i]], undecided)[0] for i, each in enumerate(system.subsystems)
        ]
        used = np.sum(uses, axis=0)[state.limited]
        scales = np.where(used == 0, np.inf, np.nan_to_num(state.limits / used))
        wanted = np.nan_to_num(np.ceil(shares * scales.min(initial=np.inf) * (1 - TOLERANCE)))
    for i, units in enumerate(np.clip(wanted, state.low, state.high).astype(int).tolist()):
        state.set(i, units)
    found = (f"D[{system.resources[j].name}] = {scale:.4f}" for j, scale in zip(state.limited, scales, strict=True))
    state.record(", ".join(["start", *found]))
