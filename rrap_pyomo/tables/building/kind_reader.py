"""What it takes to read one kind of subsystem from the tables. `kinds.py` has the list of these readers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rrap_pyomo.errors import Origin
from rrap_pyomo.problem.system import Part
from rrap_pyomo.reliability.kinds.kind import Redundancy
from rrap_pyomo.reliability.unit import Unit
from rrap_pyomo.tables.building.lives import describe_unit
from rrap_pyomo.tables.rows import Faults, Row, Settings, quoted

Values = Mapping[str, Any]  # a subsystem's row of the subsystems table, over the defaults that the settings give


@dataclass(frozen=True)
class SubsystemDraft:
    """A subsystem whose parts are read, and whose kind is still to be built."""

    name: str
    values: Values
    parts: Sequence[Part]
    rows: Sequence[Row]  # of those parts, with what they inherit from the parts table
    own_row: Row | None  # in the subsystems table
    settings: Settings
    faults: Faults

    def place(self, *columns: str) -> str:
        """Where the first of these columns was typed: in the subsystem's row, or as a setting."""
        own = self.own_row
        for column in columns:
            if own and column in own:
                return own.origin.at(column)
        for column in columns:
            if place := self.settings.at(column):
                return place
        return (own.origin if own else Origin()).at()

    def refuse(self, what: str, fix: str, place: str) -> None:
        """Record that the subsystem asks for something that has no model."""
        self.faults.add(f"Subsystem {quoted(self.name)}: there is no model for {what}.", fix, place)


class KindReader(ABC):
    """Recognises the subsystems of one kind, and builds their model from their columns."""

    columns: tuple[str, ...] = ()  # those that it reads and the schema does not have, in components or subsystems
    reads_whole_rows = False  # whether a unit depends on more than its life, so that no two rows can share one

    @abstractmethod
    def applies(self, values: Values, settings: Settings) -> bool:
        """Whether the subsystem is of this kind."""

    @abstractmethod
    def kind(self, draft: SubsystemDraft) -> Redundancy:
        """The model of the subsystem. What has no model is recorded in the draft's faults."""

    def unit(self, row: Row, values: Values, settings: Settings) -> Unit:
        """One unit of a components row, before any `rate_factor`. Raises BadRow or NoMissionTime."""
        return describe_unit(row, settings, values)

    def unit_range(self, kind: Redundancy, values: Values) -> tuple[int, int | None]:
        """The least and the most units that the subsystem may hold."""
        return values.get("min_units", kind.required), values.get("max_units")
