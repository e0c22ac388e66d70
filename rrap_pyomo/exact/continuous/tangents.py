"""Outer approximation of a network's failure, by sums over subsystems that hold everywhere and are exact at one design.

Q is a sum over the failed states of products of q and r. Jensen's inequality, with each state weighted by its
share of Q at the design, gives, with w the chance there that a subsystem is down if the network is:

    ln Q >= constant + sum of  w ln q + (1 - w) ln r

Q rises with each q, so a term keeps its peak value for q > w. It is then a rising, concave function of the
subsystem's loss, so it too is least at an end of each piece.

Where the system is a series of blocks, it is the loss that is bounded. A lone subsystem adds its own. A larger
block's loss, -ln(1 - Q), is convex in its ln Q, so it lies above a line in the bound on that.
"""

import math
from typing import NamedTuple

import numpy as np

from rrap_pyomo.problem.structure.evaluation import birnbaum, block_chances, modules_of
from rrap_pyomo.problem.structure.modules import Block, Module, subsystems_of
from rrap_pyomo.problem.structure.topology import Structure
from rrap_pyomo.reliability.chance import Floats, Ints, loss_of
from rrap_pyomo.tolerances import ROUNDING, UNDERFLOW

_LEAST = 1e-320  # stands for 0 in a logarithm
_STEEPEST_LOSS = 7.0  # of a block: a line that touched at a higher one would be too steep to use


def log_failure(loss: Floats | float) -> Floats:
    """ln Q."""
    loss = np.maximum(loss, _LEAST)
    return np.where(loss < 1, np.log(-np.expm1(-loss)), np.log1p(-np.exp(-np.maximum(loss, 1))))


def blocks_in_series(structure: Structure) -> tuple[Block, ...]:
    """Empty if the system is not a series of blocks."""
    top = modules_of(structure)
    return tuple(top.inputs) if isinstance(top, Module) and top.kind == "series" else ()


class Tangent(NamedTuple):
    """constant + sum of  weight (w ln q + (1 - w) ln r) + alone x loss,  with a value of each per subsystem."""

    constant: float
    down: Floats  # w
    weight: Floats
    alone: Floats

    def terms(self, losses: Floats, owner: Ints, log_q: Floats) -> Floats:
        down = np.clip(self.down, _LEAST, 1.0)
        peak_log_r = np.log(np.maximum(1 - down, _LEAST))
        log_q, log_r = np.minimum(log_q, np.log(down)[owner]), np.maximum(-losses, peak_log_r[owner])
        within = (self.weight * down)[owner] * log_q + (self.weight * (1 - down))[owner] * log_r
        return within + self.alone[owner] * losses


def tangent_at(structure: Structure, losses: Floats) -> Tangent:
    """On ln Q, or for a series of blocks on the loss. The design is given by its subsystems' losses."""
    losses = np.clip(losses, 1e-300, 40.0)
    q, r = -np.expm1(-losses), np.exp(-losses)
    top, blocks = modules_of(structure), blocks_in_series(structure)
    chances = {block: (float(a[0]), float(b[0])) for block, (a, b) in block_chances(top, q[None], r[None]).items()}
    deciding, log_q = q * r * birnbaum(structure, q, r), log_failure(losses)
    constant, (down, weight, alone) = 0.0, np.zeros((3, len(q)))
    for block in blocks or (top,):
        (failing, working), own = chances[block], list(subsystems_of(block))
        if blocks and not isinstance(block, Module):
            alone[block] = 1.0
        elif failing > UNDERFLOW and (not blocks or chances[top][1] > 1e-250):
            others = chances[top][1] / working if blocks else 1.0
            down[own] = np.minimum(q[own] + deciding[own] / others / failing, 1.0)
            height = float(log_failure(loss_of(failing, working)))
            offset = height * (1 + ROUNDING) - float(down[own] @ log_q[own] - (1 - down[own]) @ losses[own])
            touch = min(loss_of(failing, working), _STEEPEST_LOSS)
            weight[own] = slope = math.expm1(touch) if blocks else 1.0
            constant += touch + slope * (offset - float(log_failure(touch))) if blocks else offset
        elif not blocks:
            constant = -800.0
    return Tangent(constant, down, weight, alone)
