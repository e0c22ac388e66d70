"""All that stands behind a public Problem."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from rrap_pyomo.errors import Fault, raise_faults
from rrap_pyomo.problem.system import System
from rrap_pyomo.tables.ledger.reading import Reading
from rrap_pyomo.tables.rows import Tables

Change = tuple[Mapping[str, Any], Mapping[str, Any]]  # the limits and the settings of one call of `read` or `replace`


@dataclass(frozen=True, eq=False)
class ProblemData:
    """The clean tables of a problem, and the system that was built from them."""

    tables: Tables
    built: System  # for describing the problem; whatever computes takes `system`
    inputs: tuple[Path, ...] = ()  # the files that were read, which no output may replace
    changes: tuple[Change, ...] = ()  # what the caller gave, which in a bench wins over the scenarios
    stops: tuple[Fault, ...] = ()

    @property
    def system(self) -> System:
        """The system to compute with. It raises the stops, if there are any."""
        raise_faults(self.stops)
        return self.built

    @cached_property
    def reading(self) -> Reading:
        return Reading(self.tables, self.built)
