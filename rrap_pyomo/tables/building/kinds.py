"""The list of the kinds of subsystem. A new kind needs one entry here."""

from rrap_pyomo.tables.building.kind_reader import KindReader, Values
from rrap_pyomo.tables.building.own_model import OwnModelReader
from rrap_pyomo.tables.building.safety import VotedGroupReader
from rrap_pyomo.tables.building.strategies import ActiveReader, BestStrategyReader, StandbyReader
from rrap_pyomo.tables.rows import Settings

KINDS: list[KindReader] = [OwnModelReader(), VotedGroupReader(), BestStrategyReader(), StandbyReader(), ActiveReader()]


def reader_for(values: Values, settings: Settings) -> KindReader:
    """The first in the list that applies to a subsystem. The last applies to any."""
    return next(reader for reader in KINDS if reader.applies(values, settings))


def columns_of_kinds() -> set[str]:
    """The columns that kinds declare beyond the schema."""
    return {column for reader in KINDS for column in reader.columns}
