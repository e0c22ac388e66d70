"""What a system is asked: under which conditions it must work, and how well."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Condition:
    """One question that is put to every subsystem: whether it works at this time."""

    name: str = ""
    time: float | None = None  # hours; None for the problem's own mission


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
