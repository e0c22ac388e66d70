"""Every table, column and setting, defined once. Checking, the template and the docs follow it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from rrap_pyomo.tables.names import bare, fold

FORMAT = 1

Kind = Literal["name", "text", "probability", "amount", "limit", "positive", "time", "rate", "count", "flag", "choice"]
NUMERIC = frozenset({"probability", "amount", "limit", "positive", "time", "rate", "count"})


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    meaning: str
    synonyms: str = ""  # separated by commas, likeliest first
    required: bool = False
    choices: tuple[str, ...] = ()
    least: int = 0  # of a count

    @property
    def above_zero(self) -> bool:
        return self.kind == "positive" or (self.kind == "time" and not self.name.endswith("mttr"))

    @cached_property
    def spellings(self) -> tuple[str, ...]:
        return tuple(fold(word) for word in (self.name, *self.synonyms.split(",")) if word)


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    columns: tuple[Column, ...]
    synonyms: str = ""
    carried_down: str = ""  # the column in which an empty cell repeats the one above, in a sheet or CSV file
    by_name: dict[str, Column] = field(init=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "by_name", {column.name: column for column in self.columns})

    @cached_property
    def _by_spelling(self) -> dict[str, Column]:
        return {spelling: column for column in self.columns for spelling in column.spellings}

    def column(self, header: str) -> Column | None:
        """The column that a header spells, under its name or a synonym."""
        return self._by_spelling.get(bare(header))


_SUBSYSTEM = Column(
    "subsystem",
    "name",
    "The name of the subsystem.",
    "subsystems, subsystem name, subsystem id, subsystem no, stage, stages, stage no, block, station, link",
    required=True,
)
_COMPONENT = Column(
    "component",
    "name",
    "The name of the part. If empty, its position in the subsystem: 1, 2, ...",
    "components, component name, component id, part, parts, part name, choice, design choice, option, alternative, "
    "level, item, model, part number, part no, name",
)
_MIN_UNITS = "min, minimum, minimum units, min qty, min quantity, min count, n min, units min, installed"
_MAX_UNITS = "max, maximum, maximum units, max qty, max quantity, max count, n max, units max, max redundancy"

_OF_A_UNIT = (
    Column("reliability", "probability", "The chance that one unit survives the mission.", "unit reliability, rel, r"),
    Column("unreliability", "probability", "The chance that one unit fails.", "failure probability, q"),
    Column("failure_rate", "rate", "Failures per hour of one unit. Needs mission_time.", "hazard rate, lambda, λ"),
    Column("mtbf", "time", "Mean hours between failures: 1 / failure_rate.", "mttf, mean time between failures"),
    Column(
        "life",
        "choice",
        "The life distribution. Erlang needs shape and failure_rate; Weibull needs shape and scale.",
        "life distribution, distribution",
        choices=("exponential", "erlang", "weibull"),
    ),
    Column("shape", "positive", "The Weibull shape, or the number of Erlang phases.", "weibull shape"),
    Column("scale", "time", "The Weibull scale, in hours.", "weibull scale, characteristic life"),
    Column("reliability_min", "probability", "Lowest unit reliability, where that is a decision.", "min reliability"),
    Column("reliability_max", "probability", "Highest unit reliability, where that is a decision.", "max reliability"),
    Column("dormant_rate", "rate", "Failures per hour of a waiting warm spare.", "dormant failure rate"),
    Column("mttr", "time", "Mean hours to repair, for availability.", "mean time to repair, repair time"),
    Column("min_units", "count", "Least units of this part in the subsystem, such as those installed.", _MIN_UNITS),
    Column("max_units", "count", "Most units of this part in the subsystem.", _MAX_UNITS),
)

SUBSYSTEM_DEFAULTS = (
    Column(
        "required",
        "count",
        "Units that must work: the k of k-out-of-n. Default 1.",
        "required units, units required, k",
        least=1,
    ),
    Column("min_units", "count", "Least units in a subsystem. Default: required.", _MIN_UNITS),
    Column("max_units", "count", "Most units in a subsystem. Default: no cap.", _MAX_UNITS),
    Column("mixing", "flag", "Whether different parts may share a subsystem. Default true.", "mix, allow mixing"),
    Column(
        "strategy",
        "choice",
        "How spares are held; best picks active or cold. Default active.",
        "redundancy strategy",
        choices=("active", "cold", "warm", "best"),
    ),
    Column("switch", "probability", "The chance that a changeover to a spare works. Default 1.", "switch reliability"),
    Column(
        "switch_model",
        "choice",
        "Whether the switch can fail at each changeover, or once for all. Default each.",
        choices=("each", "once"),
    ),
    Column("common_cause", "probability", "The beta factor of active units. Default 0.", "beta factor, ccf"),
)

_TARGET = Column(
    "target",
    "probability",
    "The least reliability, where a resource is minimised.",
    "target reliability, reliability target, goal, reliability goal",
)
_MISSION_TIME = Column("mission_time", "time", "The length of the mission, in hours.", "mission, mission length")
_SCENARIO = Column("scenario", "name", "The name of the scenario.", "scenarios, scenario name, case, variant")

SETTINGS = Table(
    "settings",
    "What holds for the whole problem.",
    (
        Column("name", "text", "The name of the problem.", "title"),
        Column("description", "text", "One line about the problem.", "note, notes, comment"),
        Column("reference", "text", "Where the data comes from.", "citation"),
        Column("minimize", "name", "The resource to minimise. If empty, reliability is maximised.", "minimise"),
        _TARGET,
        _MISSION_TIME,
        Column("measure", "choice", "What is measured. Default reliability.", choices=("reliability", "availability")),
        Column("source", "name", "The node at which a network of links starts.", "source node"),
        Column("sink", "name", "The node at which a network of links ends.", "sink node"),
        Column("structure", "text", "How subsystems combine, such as series(a, parallel(b, c)). Default: in series."),
        *SUBSYSTEM_DEFAULTS,
        Column("format", "count", f"The version of this file format: {FORMAT}.", least=1),
    ),
)

_TABLES = (
    Table(
        "components",
        "One row per candidate part. Add a column for each resource, such as cost.",
        (_SUBSYSTEM, _COMPONENT, *_OF_A_UNIT),
        "component, candidates",
        carried_down="subsystem",
    ),
    Table(
        "limits",
        "One row per resource.",
        (
            Column(
                "resource",
                "name",
                "A column of components, or a new name if there is a formula.",
                "resources, constraint, name",
                required=True,
            ),
            Column(
                "limit",
                "limit",
                "The most that a design may use. If empty, use is only reported.",
                "limits, budget, max, maximum, upper limit, cap, capacity, available, value, amount",
            ),
            Column("formula", "text", "What a components row uses with n units, such as weight*n*exp(n/4)."),
            Column("unit", "text", "The unit of the limit, such as kg. It must be that of the column.", "units"),
        ),
        "limit, budget, budgets, constraints, resources",
    ),
    Table(
        "subsystems",
        "One row per subsystem that differs from the defaults.",
        (
            replace(_SUBSYSTEM, synonyms=_SUBSYSTEM.synonyms + ", name"),
            *SUBSYSTEM_DEFAULTS,
            Column("from", "name", "The node at which this link starts.", "from node"),
            Column("to", "name", "The node at which this link ends.", "to node"),
            Column("one_way", "flag", "Whether the link works only from its start to its end.", "directed"),
        ),
        "subsystem, stages, links",
    ),
    Table(
        "settings",
        SETTINGS.meaning,
        (
            Column("setting", "text", "The name of the setting.", "settings, key, parameter, option, name", True),
            Column("value", "text", "Its value. If empty, the default holds.", "values", required=True),
        ),
        "setting, options, parameters",
    ),
    Table(
        "paths",
        "The system works if all subsystems of some path work.",
        (Column("path", "name", "The name of the path.", "paths, route", required=True), _SUBSYSTEM),
        "path",
        carried_down="path",
    ),
    Table(
        "parts",
        "A shared catalogue. A components row inherits the columns that it leaves empty.",
        (
            replace(_COMPONENT, meaning="The name of the part, as in components.", required=True),
            Column("stock", "count", "Most units of the part over all subsystems.", "in stock"),
            *_OF_A_UNIT,
        ),
        "part, catalogue, catalog",
    ),
    Table(
        "rules",
        "One linear relation a row.",
        (
            Column("rule", "text", 'Such as kinds(vendor) <= 2, or units(component="A") <= 6.', "rules", True),
            Column("name", "text", "What reports call the rule.", "rule name"),
        ),
        "rule",
    ),
    Table(
        "scenarios",
        "One row per what-if. Add a column for a resource's limit, or for <component>.<column>.",
        (replace(_SCENARIO, synonyms=_SCENARIO.synonyms + ", name", required=True), _TARGET, _MISSION_TIME),
        "scenario",
    ),
    Table(
        "design",
        "A design: one row per part in use.",
        (
            _SUBSYSTEM,
            replace(_COMPONENT, meaning="The name of the part. May be empty where the subsystem has only one."),
            Column("units", "count", "How many.", "quantity, qty, count, number, copies, n", required=True),
            Column("reliability", "probability", "Of one unit, where that is a decision.", "unit reliability, r"),
            Column("strategy", "choice", "Where the strategy is best.", choices=("active", "cold", "warm")),
            Column("source", "name", "The published claim to which the design belongs."),
            replace(_SCENARIO, meaning="The scenario of that claim.", synonyms=""),
            Column("run", "name", "Which run, in a file of many designs."),
        ),
        "designs, published designs",
        carried_down="subsystem",
    ),
    Table(
        "published",
        "What others claim for this problem.",
        (
            Column("source", "name", "Who claims it.", "paper, reference, author", required=True),
            Column("reliability", "probability", "The reliability claimed.", "claim, r", required=True),
            replace(_SCENARIO, meaning="The scenario for which it is claimed."),
            Column("digits", "count", "Decimals printed. Default: those that the cell shows.", "decimals"),
        ),
    ),
)
TABLES = {table.name: table for table in _TABLES}
_BY_SPELLING = {fold(word): table for table in _TABLES for word in (table.name, *table.synonyms.split(",")) if word}


def table_named(name: str) -> Table | None:
    return _BY_SPELLING.get(fold(name))
