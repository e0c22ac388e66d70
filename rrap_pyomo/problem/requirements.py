"""What a system is asked: under which conditions it must work, and how well."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rrap_pyomo.reliability.chance import Floats


@dataclass(frozen=True)
class Demand:
    """With `partial_credit`, what counts is the share of all demand that is delivered, and not each level in full."""

    levels: tuple[float, ...]  # distinct and rising
    shares: tuple[float, ...]  # of the time; they add up to 1
    partial_credit: bool = False

    @cached_property
    def weights(self) -> Floats:
        """The weight of each level in the system's unreliability. With partial credit, a higher level weighs more."""
        weights = np.array(self.shares) * (self.levels if self.partial_credit else 1.0)
        return weights / weights.sum()


@dataclass(frozen=True, slots=True)
class Condition:
    """What is asked of every subsystem: whether it works at this time, in this scenario, under this demand."""

    name: str = ""
    time: float | None = None  # hours; None for the problem's own mission
    scenario: int | None = None  # the position among each part's `variants`
    demand: Demand | None = None


BASE = Condition()
NO_TARGET = (1.0, 0.0)  # as (q, r)


@dataclass(frozen=True, slots=True)
class Requirement:
    """A weighted mean of the system's unreliability over conditions, and its target. A reliability of 0 is none.

    The system's own unreliability is the worst over the requirements that are `overall`.
    """

    unreliability: float = 1.0
    reliability: float = 0.0
    name: str = "target"
    weights: tuple[tuple[Condition, float], ...] = ((BASE, 1.0),)
    overall: bool = True
    sil: int | None = None  # if the target was given as a SIL, the PFD must lie strictly under it

    @property
    def qualifier(self) -> str:
        """What a sentence adds to tell it from other targets, such as " at 8,760 h"; nothing for the plain one."""
        return "" if self.name == "target" else f" {self.name}"

    def with_target(self, unreliability: float, reliability: float) -> "Requirement":
        return replace(self, unreliability=unreliability, reliability=reliability, sil=None)

    def without_target(self) -> "Requirement":
        return self.with_target(*NO_TARGET)
