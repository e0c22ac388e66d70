"""The problem behind a report, and the units in which its author thinks."""

from pathlib import Path
from typing import Protocol

from rrap_pyomo.problem.system import System
from rrap_pyomo.tables.reading import Reading
from rrap_pyomo.tables.rows import Tables

# Each is used from that many hours up.
_SPANS = ((17520.0, "years", 8760.0), (1.0, "h", 1.0), (1 / 60, "min", 1 / 60), (0.0, "s", 1 / 3600))


class Source(Protocol):
    """What a report needs of the public Problem, which stands in a later layer."""

    _tables: Tables
    _system: System
    _inputs: tuple[Path, ...]

    @property
    def reading(self) -> Reading: ...


def mission_unit(source: Source) -> tuple[str, float]:
    """The unit for times of a mission: that of its length as typed, or else one that suits that length."""
    typed = source.reading.unit("settings", "mission_time") or source.reading.unit("targets", "mission_time")
    return typed or (("years", 8760.0) if (source._system.mission_time or 1) % 8760 == 0 else ("h", 1.0))


def suited_unit(hours: float) -> tuple[str, float]:
    return next((name, size) for least, name, size in _SPANS if hours >= least) if hours else ("h", 1.0)
