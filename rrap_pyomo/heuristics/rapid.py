"""Narasimhalu and Sivaramakrishnan's rapid algorithm (IEEE Transactions on Reliability 27(4), 1978)."""

from typing import Literal

import numpy as np

from rrap_pyomo.heuristics.sharma import add_to_weakest
from rrap_pyomo.heuristics.single_part_series import Ladders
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
    ladders = Ladders(system, run)
    _start_in_proportion(ladders)
    if variant == "listing":
        _follow_listing(ladders, run)
    else:
        _make_room(ladders, run, from_largest=variant == "table")
        add_to_weakest(ladders, run)
    return ladders.outcome()


def _make_room(ladders: Ladders, run: Run, from_largest: bool = False) -> int | None:
    """Take units from the most reliable subsystem until the limits hold, and return the last that gave one."""
    i = None
    while ladders.broken().any() and (spare := ladders.units > ladders.low).any():
        run.check()
        if from_largest:
            spare &= ladders.units == ladders.units[spare].max()
        i = int(np.where(spare, ladders.unreliability, np.inf).argmin())
        ladders.set(i, ladders.units[i] - 1)
        ladders.record(f"remove from {ladders.system.subsystems[i].name}")
    return i


def _follow_listing(ladders: Ladders, run: Run) -> None:
    """Steps 5 to 12. They can go round in a circle, so a design that comes up twice ends them too."""
    considered, seen = np.ones(len(ladders.units), dtype=bool), set()
    while True:
        if (last := _make_room(ladders, run)) is not None:
            considered[last] = False
        elif ladders.meets_a_limit():
            return
        candidates = np.where(considered & (ladders.units < ladders.high), ladders.unreliability, 0.0)
        state = hash(ladders.units.tobytes() + considered.tobytes())
        if not candidates.any() or ladders.broken().any() or state in seen or run.expired():
            return
        seen.add(state)
        i = int(candidates.argmax())
        ladders.set(i, ladders.units[i] + 1)
        ladders.record(f"add to {ladders.system.subsystems[i].name}")


def _start_in_proportion(ladders: Ladders) -> None:
    """With G_ji(n) the use of resource j by n units in subsystem i, and B_j its limit:

    s_i = q_i / min q,    D_j = B_j / sum over i of G_ji(s_i),    n_i = ceil(s_i min D)
    """
    system = ladders.system
    parts = [subsystem.parts[0] for subsystem in system.subsystems]
    q = np.array([part.unreliability for part in parts])
    with np.errstate(all="ignore"):
        shares = q / q[q > 0].min(initial=1.0)
        undecided = np.zeros((1, 0))  # a share is no count, so there are no ways to run it
        uses = [
            part_usage(system, each, parts[i], shares[[i]], undecided)[0] for i, each in enumerate(system.subsystems)
        ]
        used = np.sum(uses, axis=0)[ladders.limited]
        scales = np.where(used == 0, np.inf, np.nan_to_num(ladders.limits / used))
        wanted = np.nan_to_num(np.ceil(shares * scales.min(initial=np.inf) * (1 - TOLERANCE)))
    for i, units in enumerate(np.clip(wanted, ladders.low, ladders.high).astype(int).tolist()):
        ladders.set(i, units)
    found = (f"D[{system.resources[j].name}] = {scale:.4f}" for j, scale in zip(ladders.limited, scales, strict=True))
    ladders.record(", ".join(["start", *found]))
