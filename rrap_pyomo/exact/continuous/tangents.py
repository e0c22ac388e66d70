"""Outer approximation of a network's failure, by sums over subsystems that hold everywhere and are exact at one design.

Q is a sum over the failed states of products of q and r. Jensen's inequality, with each state weighted by its
share of Q at the design, gives, with w the chance there that a subsystem is down if the network is:

    ln Q >= constant + sum of  w ln q + (1 - w) ln r

Q rises with each q, so a term keeps its peak value for q > w. It is then a rising, concave function of the
subsystem's loss, so it too is least at an end of each piece.

Where the system is a series of blocks, it is the loss that is bounded. A lone subsystem adds its own. A larger
block's loss, -ln(1 - Q), is convex in its ln Q, so it lies above a line in the bound on that.
"""

from typing import NamedTuple

import numpy as np

from rrap_pyomo.problem.structure.evaluation import birnbaum, block_chances, modules_of
from rrap_pyomo.problem.structure.modules import Block, Module, subsystems_of
from rrap_pyomo.problem.structure.topology import Structure
from rrap_pyomo.reliability.chance import Floats, Ints, losses_of
from rrap_pyomo.tolerances import ROUNDING, UNDERFLOW

_LEAST = 1e-320  # stands for 0 in a logarithm
_STEEPEST_LOSS = 7.0  # of a block: a line that touched at a higher one would be too steep to use


def log_failure(loss: Floats | float) -> Floats:
    """ln Q, from the loss -ln(1 - Q)."""
    loss = np.maximum(loss, _LEAST)
    return np.where(loss < 1, np.log(-np.expm1(-loss)), np.log1p(-np.exp(-np.maximum(loss, 1))))


def blocks_in_series(structure: Structure) -> tuple[Block, ...]:
    """The blocks that the system has in series at its top. It is empty if the top is not a series."""
    top = modules_of(structure)
    return tuple(top.inputs) if isinstance(top, Module) and top.kind == "series" else ()


class Tangent(NamedTuple):
    """constant + sum of  weight (w ln q + (1 - w) ln r) + alone x loss,  with a value of each per subsystem.

    With a first axis on each field, it holds several tangents.
    """

    constant: Floats
    down: Floats  # w
    weight: Floats
    alone: Floats

    def terms(self, losses: Floats, owner: Ints, log_q: Floats) -> Floats:
        """The term of each of these losses, whose subsystems are `owner` and whose ln q is `log_q`."""
        down = np.clip(self.down, _LEAST, 1.0)
        fields = np.log(down), np.log(np.maximum(1 - down, _LEAST)), self.weight * down, self.weight * (1 - down)
        peak_log_q, peak_log_r, on_q, on_r, alone = np.array([*fields, self.alone]).take(owner, axis=-1)
        return on_q * np.minimum(log_q, peak_log_q) + on_r * np.maximum(-losses, peak_log_r) + alone * losses


def tangent_at(structure: Structure, losses: Floats) -> Tangent:
    """The tangent that is exact at the design whose subsystems have these losses.

    It bounds the system's ln Q or, for a series of blocks, its loss.
    """
    return Tangent(*(field[0] for field in tangents_at(structure, losses[None])))


def tangents_at(structure: Structure, losses: Floats) -> Tangent:
    """As `tangent_at`, for many designs at once. The losses are given as [design, subsystem]."""
    losses = np.clip(losses, 1e-300, 40.0)
    q, r = -np.expm1(-losses), np.exp(-losses)
    top, blocks = modules_of(structure), blocks_in_series(structure)
    chances = block_chances(top, q, r)
    deciding, log_q = q * r * birnbaum(structure, q, r), log_failure(losses)
    constant, (down, weight, alone) = np.zeros(len(q)), np.zeros((3, *q.shape))
    for block in blocks or (top,):
        if blocks and not isinstance(block, Module):
            alone[:, block] = 1.0
            continue
        # Where a chance underflows, the block is left out: its loss is at least 0, and its ln Q at least -800.
        is_usable = (chances[block][0] > UNDERFLOW) & (chances[top][1] > 1e-250 if blocks else True)
        failing, working = np.where(is_usable, chances[block], 0.5)
        # Jensen's inequality for this block: its weights w, and the offset that makes it exact at the design.
        own, loss = list(subsystems_of(block)), losses_of(failing, working)
        others = np.where(is_usable, chances[top][1] / working, 1.0) if blocks else np.ones(len(q))
        down[:, own] = w = np.minimum(q[:, own] + deciding[:, own] / others[:, None] / failing[:, None], 1.0)
        offset = log_failure(loss) * (1 + ROUNDING) - (w * log_q[:, own] - (1 - w) * losses[:, own]).sum(axis=1)
        # In a series of blocks, the block's loss lies above this line in its ln Q.
        touch = np.minimum(loss, _STEEPEST_LOSS)
        slope = np.where(is_usable, np.expm1(touch) if blocks else 1.0, 0.0)
        weight[:, own] = slope[:, None]
        height = touch + slope * (offset - log_failure(touch)) if blocks else offset
        constant += np.where(is_usable, height, 0.0 if blocks else -800.0)
    return Tangent(constant, down, weight, alone)
