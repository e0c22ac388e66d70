"""Every table, column and setting, defined once. Checking, the template and the docs follow it."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from rrap_pyomo.tables.names import bare, fold, is_note

FORMAT = 3

Kind = Literal[
    "name", "text", "probability", "amount", "limit", "positive", "time", "rate", "count", "flag", "choice",
    "times", "votes", "sil", "names",
]  # fmt: skip
OF_PARTS = ("components", "parts")  # the tables that describe parts
NUMERIC = frozenset({"probability", "amount", "limit", "positive", "time", "rate", "count"})


@dataclass(frozen=True)
class ColumnSpec:
    name: str
    kind: Kind
    meaning: str
    synonyms: str = ""  # separated by commas, likeliest first
    required: bool = False
    choices: tuple[str, ...] = ()
    least: int = 0  # of a count

    @property
    def above_zero(self) -> bool:
        return self.kind == "positive" or (self.kind == "time" and not self.name.endswith(("mttr", "age")))

    @property
    def item_kind(self) -> Kind:
        """The kind of each single value: a list of times holds times."""
        return "time" if self.kind == "times" else self.kind

    @cached_property
    def spellings(self) -> tuple[str, ...]:
        return tuple(fold(word) for word in (self.name, *self.synonyms.split(",")) if word)


@dataclass(frozen=True)
class TableSpec:
    name: str
    meaning: str
    columns: tuple[ColumnSpec, ...]
    synonyms: str = ""
    carried_down: str = ""  # the column in which an empty cell repeats the one above, in a sheet or CSV file

    @cached_property
    def by_name(self) -> dict[str, ColumnSpec]:
        return {column.name: column for column in self.columns}

    @cached_property
    def _by_spelling(self) -> dict[str, ColumnSpec]:
        return {spelling: column for column in self.columns for spelling in column.spellings}

    def column(self, header: str) -> ColumnSpec | None:
        """The column that a header spells, under its name or a synonym."""
        return None if is_note(header) else self._by_spelling.get(bare(header))

    def without(self, names: Collection[str]) -> "TableSpec":
        return replace(self, columns=tuple(column for column in self.columns if column.name not in names))


_SUBSYSTEM = ColumnSpec(
    "subsystem",
    "name",
    "The name of the subsystem.",
    "subsystems, subsystem name, subsystem id, subsystem no, stage, stages, stage no, block, "
    "function, equipment, assembly, module, functional block, subassembly, equipment name, station, link",
    required=True,
)
_COMPONENT = ColumnSpec(
    "component",
    "name",
    "The name of the part. If empty, its position in the subsystem: 1, 2, ...",
    "components, component name, component id, part, parts, part name, choice, design choice, option, alternative, "
    "level, item, model, part number, part no, name, device",
)
_MIN_UNITS = "min, minimum, minimum units, min qty, min quantity, min count, n min, units min"
_MAX_UNITS = "max, maximum, maximum units, max qty, max quantity, max count, n max, units max, max redundancy"

_COMMON_CAUSE_DETECTED = ColumnSpec(
    "common_cause_detected",
    "probability",
    "The beta factor of detected failures. Default: half of common_cause.",
    "beta d, β d",
)

_DUTY = ColumnSpec("duty", "probability", "The share of time that a unit in service runs. Default 1.", "duty cycle")

_OF_A_UNIT = (
    ColumnSpec(
        "reliability", "probability", "The chance that one unit survives the mission.", "unit reliability, rel, r"
    ),
    ColumnSpec("unreliability", "probability", "The chance that one unit fails.", "failure probability, q"),
    ColumnSpec("failure_rate", "rate", "Failures per hour of one unit. Needs mission_time.", "hazard rate, lambda, λ"),
    ColumnSpec("mtbf", "time", "Mean hours between failures: 1 / failure_rate.", "mttf, mean time between failures"),
    ColumnSpec(
        "life",
        "choice",
        "The life distribution. Erlang needs shape and failure_rate; Weibull needs shape and scale.",
        "life distribution, distribution",
        choices=("exponential", "erlang", "weibull"),
    ),
    ColumnSpec("shape", "positive", "The Weibull shape, or the number of Erlang phases.", "weibull shape"),
    ColumnSpec("scale", "time", "The Weibull scale, in hours.", "weibull scale, characteristic life"),
    ColumnSpec(
        "reliability_min", "probability", "Lowest unit reliability, where that is a decision.", "min reliability"
    ),
    ColumnSpec(
        "reliability_max", "probability", "Highest unit reliability, where that is a decision.", "max reliability"
    ),
    ColumnSpec("dormant_rate", "rate", "Failures per hour of a waiting warm spare.", "dormant failure rate"),
    ColumnSpec("mttr", "time", "Mean hours to repair, for availability.", "mean time to repair, repair time"),
    ColumnSpec("min_units", "count", "Least units of this part in the subsystem.", _MIN_UNITS),
    ColumnSpec("max_units", "count", "Most units of this part in the subsystem.", _MAX_UNITS),
    ColumnSpec("availability", "probability", "The share of time that one unit works.", "unit availability"),
    ColumnSpec("unavailability", "probability", "The share of time that one unit is down.", "forced outage rate, for"),
    ColumnSpec(
        "fail_to_start", "probability", "The chance that a spare does not start.", "failure to start, fails to start"
    ),
    ColumnSpec("common_cause", "probability", "The beta factor of this part's units.", "beta factor, ccf"),
    ColumnSpec("age", "time", "The hours that the installed units have run when the mission starts."),
    ColumnSpec("capacity", "amount", "What one working unit delivers, in the unit of the demand.", "unit capacity"),
    ColumnSpec("yearly_cost", "amount", "What one unit costs a year, for the life-cycle cost.", "annual cost, opex"),
    ColumnSpec("lambda_du", "rate", "Dangerous undetected failures per hour.", "λ du, dangerous undetected"),
    ColumnSpec("lambda_dd", "rate", "Dangerous detected failures per hour. Default 0.", "λ dd, dangerous detected"),
    ColumnSpec("lambda_s", "rate", "Safe failures per hour. Default 0.", "λ s, safe failure rate"),
    ColumnSpec("test_cost", "amount", "The cost of one proof test of one unit.", "proof test cost"),
    _COMMON_CAUSE_DETECTED,
    _DUTY,
    ColumnSpec("quantity_per_assembly", "count", "How many of the part one unit has, in a parts list.", "qpa"),
    ColumnSpec(
        "test_coverage",
        "probability",
        "The share of lambda_du that a proof test finds. Default 1.",
        "ptc, proof test coverage",
    ),
    ColumnSpec("stroke_coverage", "probability", "The share of lambda_du that a partial-stroke test finds."),
    ColumnSpec("stroke_interval", "time", "The hours between partial-stroke tests."),
    ColumnSpec("lambda_sd", "rate", "Safe detected failures per hour.", "λ sd, safe detected"),
    ColumnSpec("lambda_su", "rate", "Safe undetected failures per hour.", "λ su, safe undetected"),
    ColumnSpec("device_type", "choice", "The type of the device in IEC 61508.", choices=("a", "b")),
    ColumnSpec("sff", "probability", "The safe failure fraction. Default: from the rates.", "safe failure fraction"),
    ColumnSpec("systematic_capability", "sil", "The highest SIL in which the device may serve.", "sc, sil capability"),
    ColumnSpec("technology", "text", "Devices are diverse if both have one, and they differ."),
)

SUBSYSTEM_DEFAULTS = (
    ColumnSpec(
        "required",
        "count",
        "Units that must work: the k of k-out-of-n. Default 1.",
        "required units, units required, k",
        least=1,
    ),
    ColumnSpec("min_units", "count", "Least units in a subsystem. Default: required.", _MIN_UNITS),
    ColumnSpec("max_units", "count", "Most units in a subsystem. Default: no cap.", _MAX_UNITS),
    ColumnSpec("mixing", "flag", "Whether different parts may share a subsystem.", "mix, allow mixing"),
    ColumnSpec(
        "strategy",
        "choice",
        "How spares are held; best picks active or cold, and mixed how many run. Default active.",
        "redundancy strategy, standby",
        choices=("active", "cold", "warm", "best", "mixed"),
    ),
    ColumnSpec(
        "switch", "probability", "The chance that a changeover to a spare works. Default 1.", "switch reliability"
    ),
    ColumnSpec(
        "switch_model",
        "choice",
        "Whether the switch can fail at each changeover, or once for all. Default each.",
        choices=("each", "once"),
    ),
    ColumnSpec("common_cause", "probability", "The beta factor of active units. Default 0.", "beta factor, ccf"),
    ColumnSpec("model", "name", "The name of a subsystem model of your own."),
    ColumnSpec("min_hft", "count", "The least hardware fault tolerance: N - M of a vote.", "hft"),
    ColumnSpec("route", "choice", "The route to a SIL by architecture. Default 2H.", choices=("2h", "1h", "none")),
    ColumnSpec("common_cause_diverse", "probability", "The beta factor of devices of different technologies."),
    ColumnSpec(
        "crews", "count", "Repairs that can go on at once in a subsystem. Default: any number.", "repair crews", least=1
    ),
    _COMMON_CAUSE_DETECTED,
    ColumnSpec(
        "voting", "votes", "The votes to choose from. Default: 1oo1, 1oo2, 2oo3.", "vote, votes, moon, architecture"
    ),
    ColumnSpec(
        "test_interval", "times", "The hours between proof tests to choose from.", "test intervals, proof test interval"
    ),
)

# Other names of the resources that most problems have, as `fold` spells them. Papers write c_i or c_ij.
RESOURCE_SYNONYMS = {
    **dict.fromkeys(("budget", "price", "capex", "c", "ci", "cij"), "cost"),
    **dict.fromkeys(("mass", "w", "wi", "wij"), "weight"),
    **dict.fromkeys(("v", "vi", "vij"), "volume"),
}

# The columns of subsystems that are read in components too.
MAY_STAND_BESIDE_PARTS = (
    "required", "mixing", "strategy", "switch", "switch_model", "crews", "voting", "test_interval", "min_hft",
)  # fmt: skip

_DEMAND = ColumnSpec("demand", "amount", "One level of demand, in the unit of capacity.")
_TARGET = ColumnSpec(
    "target",
    "probability",
    "The least reliability, where a resource is minimised.",
    "target reliability, reliability target, goal, reliability goal",
)
_MISSION_TIME = ColumnSpec("mission_time", "time", "The length of the mission, in hours.", "mission, mission length")
_SCENARIO = ColumnSpec("scenario", "name", "The name of the scenario.", "scenarios, scenario name, case, variant")
_RATE_FACTOR = ColumnSpec("rate_factor", "positive", "What the hazard of every unit is multiplied by.")

SETTINGS = TableSpec(
    "settings",
    "What holds for the whole problem.",
    (
        ColumnSpec("name", "text", "The name of the problem.", "title"),
        ColumnSpec("description", "text", "One line about the problem.", "note, notes, comment"),
        ColumnSpec("reference", "text", "Where the data comes from.", "citation"),
        ColumnSpec("minimize", "name", "The resource to minimise. If empty, reliability is maximised.", "minimise"),
        _TARGET,
        _MISSION_TIME,
        ColumnSpec(
            "measure",
            "choice",
            "What is measured. Default reliability.",
            choices=("reliability", "availability", "pfd"),
        ),
        ColumnSpec("source", "name", "The node at which a network of links starts.", "source node"),
        ColumnSpec("sink", "name", "The node at which a network of links ends.", "sink node"),
        ColumnSpec(
            "structure", "text", "How subsystems combine, such as series(a, parallel(b, c)). Default: in series."
        ),
        *(replace(c, synonyms=f"{c.synonyms}, beta, β") if c.name == "common_cause" else c for c in SUBSYSTEM_DEFAULTS),
        _DEMAND,
        ColumnSpec("partial_credit", "flag", "Whether a demand that is met in part counts in part. Default false."),
        ColumnSpec("failure_cost", "amount", "What a failure of the system costs, for the life-cycle cost."),
        ColumnSpec("downtime_cost", "amount", "What an hour of downtime costs, for the life-cycle cost."),
        ColumnSpec("discount_rate", "probability", "By which yearly costs are discounted, such as 0.05."),
        ColumnSpec("years", "count", "The years over which yearly costs are summed."),
        ColumnSpec(
            "robust", "choice", "One design for all scenarios, by their worst or their mean.", choices=("worst", "mean")
        ),
        _RATE_FACTOR,
        ColumnSpec(
            "max_pfd",
            "probability",
            "The highest probability of failure on demand.",
            "target pfd, pfd target, pfdavg, target pfdavg, max pfdavg",
        ),
        ColumnSpec("sil", "sil", "The safety integrity level: a max_pfd of 10^-sil.", "target sil, sil target"),
        ColumnSpec("trip_cost", "amount", "What a spurious trip costs, for the life-cycle cost.", "spurious trip cost"),
        ColumnSpec("ignore", "names", "Columns, sheets and settings that are notes, such as: Qty, age.", "own columns"),
        ColumnSpec("rename", "names", "Names to read as others, such as: Existing=installed."),
        ColumnSpec("hidden_rows", "choice", "What to do with hidden and filtered rows.", choices=("read", "skip")),
        ColumnSpec("format", "count", f"The version of this file format: {FORMAT}.", least=1),
    ),
)

_TABLES = (
    TableSpec(
        "components",
        "One row per candidate part. Add a column for each resource, such as cost.",
        (
            _SUBSYSTEM,
            _COMPONENT,
            *_OF_A_UNIT,
            ColumnSpec("installed", "count", "Units that are already there.", "installed units"),
        ),
        "component, candidates",
        carried_down="subsystem",
    ),
    TableSpec(
        "limits",
        "One row per resource.",
        (
            ColumnSpec(
                "resource",
                "name",
                "A column of components, or a new name if there is a formula.",
                "resources, constraint, name",
                required=True,
            ),
            ColumnSpec(
                "limit",
                "limit",
                "The most that a design may use. If empty, use is only reported.",
                "limits, budget, max, maximum, upper limit, cap, capacity, available, max allowed, maximum allowed, "
                "allowed, max allowable, maximum allowable, allowable, permitted, at most, allowance, ceiling, "
                "upper bound, max value, maximum value, value, amount",
            ),
            ColumnSpec("formula", "text", "What a components row uses with n units, such as weight*n*exp(n/4)."),
            ColumnSpec("unit", "text", "The unit of the limit, such as kg. It must be that of the column.", "units"),
            ColumnSpec("sunk", "flag", "Whether installed units use none of it. Default: true for cost only."),
        ),
        "limit, budget, budgets, constraints, resources",
    ),
    TableSpec(
        "subsystems",
        "One row per subsystem that differs from the defaults.",
        (
            replace(_SUBSYSTEM, synonyms=_SUBSYSTEM.synonyms + ", name"),
            *SUBSYSTEM_DEFAULTS,
            ColumnSpec("from", "name", "The node at which this link starts.", "from node"),
            ColumnSpec("to", "name", "The node at which this link ends.", "to node"),
            ColumnSpec("one_way", "flag", "Whether the link works only from its start to its end.", "directed"),
            _DUTY,
            ColumnSpec("parent", "name", "The assembly of which the subsystem is a member."),
        ),
        "subsystem, stages, links",
    ),
    TableSpec(
        "settings",
        SETTINGS.meaning,
        (
            ColumnSpec("setting", "text", "The name of the setting.", "settings, key, parameter, option, name", True),
            ColumnSpec("value", "text", "Its value. If empty, the default holds.", "values", required=True),
        ),
        "setting, options, parameters",
    ),
    TableSpec(
        "paths",
        "The system works if all subsystems of some path work.",
        (ColumnSpec("path", "name", "The name of the path.", "paths, route", required=True), _SUBSYSTEM),
        "path",
        carried_down="path",
    ),
    TableSpec(
        "gates",
        "One row per named piece of structure, which other gates and the setting structure may use.",
        (
            ColumnSpec("gate", "name", "The name of the gate.", "gates, name", required=True),
            ColumnSpec("structure", "text", "Such as parallel(a, series(b, c)).", required=True),
        ),
        "gate",
    ),
    TableSpec(
        "parts",
        "A shared catalogue. A components row inherits the columns that it leaves empty.",
        (
            replace(_COMPONENT, meaning="The name of the part, as in components.", required=True),
            ColumnSpec("stock", "count", "Most units of the part over all subsystems.", "in stock"),
            *_OF_A_UNIT,
        ),
        "part, catalogue, catalog",
    ),
    TableSpec(
        "rules",
        "One linear relation a row.",
        (
            ColumnSpec("rule", "text", 'Such as kinds(vendor) <= 2, or units(component="A") <= 6.', "rules", True),
            ColumnSpec("name", "text", "What reports call the rule.", "rule name"),
        ),
        "rule",
    ),
    TableSpec(
        "scenarios",
        "One row per what-if. Add a column for a resource's limit, or for <component>.<column>.",
        (
            replace(_SCENARIO, synonyms=_SCENARIO.synonyms + ", name", required=True),
            _TARGET,
            _MISSION_TIME,
            ColumnSpec("probability", "amount", "The weight of the scenario where robust is mean. Default: equal."),
            _RATE_FACTOR,
            _DEMAND,
            *(column for column in SUBSYSTEM_DEFAULTS if column.name in ("strategy", "mixing")),
        ),
        "scenario",
    ),
    TableSpec(
        "demand",
        "One row per level of demand.",
        (
            ColumnSpec(
                "level",
                "amount",
                "What must be delivered, in the unit of capacity.",
                "demand, load, demand level",
                True,
            ),
            ColumnSpec(
                "share",
                "amount",
                "Its weight, such as the hours that it lasts. Default: equal.",
                "probability, duration, hours, weight",
            ),
        ),
        "demands",
    ),
    TableSpec(
        "targets",
        "One row per further requirement: the least reliability at another time.",
        (
            replace(_MISSION_TIME, synonyms=_MISSION_TIME.synonyms + ", time", required=True),
            replace(
                _TARGET,
                meaning="The least reliability at that time.",
                synonyms=_TARGET.synonyms + ", reliability",
                required=True,
            ),
        ),
    ),
    TableSpec(
        "design",
        "A design: one row per part in use.",
        (
            _SUBSYSTEM,
            replace(_COMPONENT, meaning="The name of the part. May be empty where the subsystem has only one."),
            ColumnSpec("units", "count", "How many.", "quantity, qty, count, number, copies, n", required=True),
            ColumnSpec("reliability", "probability", "Of one unit, where that is a decision.", "unit reliability, r"),
            ColumnSpec(
                "strategy", "choice", "Where the strategy is best.", choices=("active", "cold", "warm", "mixed")
            ),
            ColumnSpec(
                "active", "count", "Units that run from the start, where the strategy is mixed.", "active units"
            ),
            ColumnSpec("required", "count", "The M of a vote of M out of N.", least=1),
            ColumnSpec("test_interval", "time", "The hours between proof tests.", "proof test interval"),
            ColumnSpec("source", "name", "The published claim to which the design belongs."),
            replace(_SCENARIO, meaning="The scenario of that claim.", synonyms=""),
            ColumnSpec("run", "name", "Which run, in a file of many designs."),
        ),
        "designs, published designs",
        carried_down="subsystem",
    ),
    TableSpec(
        "published",
        "What others claim for this problem.",
        (
            ColumnSpec("source", "name", "Who claims it.", "paper, reference, author", required=True),
            ColumnSpec("reliability", "probability", "The reliability claimed.", "claim, r", required=True),
            replace(_SCENARIO, meaning="The scenario for which it is claimed."),
            ColumnSpec("digits", "count", "Decimals printed. Default: those that the cell shows.", "decimals"),
        ),
    ),
)
TABLES = {table.name: table for table in _TABLES}
_BY_SPELLING = {fold(word): table for table in _TABLES for word in (table.name, *table.synonyms.split(",")) if word}


def table_named(name: str) -> TableSpec | None:
    return _BY_SPELLING.get(fold(name))
