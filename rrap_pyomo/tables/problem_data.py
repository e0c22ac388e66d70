"""All that stands behind a public Problem, and how it comes from a source and the changes made to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from rrap_pyomo.errors import Fault, InputError, raise_faults
from rrap_pyomo.problem.system import System
from rrap_pyomo.tables.building.changes import Scenarios, with_changes
from rrap_pyomo.tables.building.system import build_system, with_other_objective
from rrap_pyomo.tables.entry import Entry
from rrap_pyomo.tables.files.sources import Source
from rrap_pyomo.tables.ledger.leftovers import judged_entries
from rrap_pyomo.tables.ledger.reading import Reading
from rrap_pyomo.tables.loading import callers_settings, is_for_reading, load
from rrap_pyomo.tables.rows import Faults, Tables, quoted


class Change(NamedTuple):
    """The limits and the settings of one call of `read` or `replace`."""

    limits: Mapping[str, Any]
    settings: Mapping[str, Any]

    @property
    def reads_anew(self) -> bool:
        return any(map(is_for_reading, self.settings))

    @property
    def own_settings(self) -> dict[str, Any]:
        """Those of the problem itself, and not of how it is read."""
        return {name: value for name, value in self.settings.items() if not is_for_reading(name)}

    def applied(self, tables: Tables, faults: Faults) -> Tables:
        return with_changes(tables, self.limits, self.own_settings, faults)


Step = Change | str  # a change, or the name of a scenario that was taken
Models = Mapping[str, object]  # the user's own subsystem models, by name


@dataclass(frozen=True, eq=False)
class ProblemData:
    """The clean tables of a problem, and the system that was built from them."""

    tables: Tables
    built: System  # for describing the problem; whatever computes takes `system`
    source: Source
    steps: tuple[Step, ...]  # that lead from the source to these tables
    inputs: tuple[Path, ...] = ()  # the files that were read, which no output may replace
    building_stops: tuple[Fault, ...] = ()
    building_entries: tuple[Entry, ...] = ()

    @property
    def system(self) -> System:
        """The system to compute with. It raises the stops, if there are any."""
        raise_faults(self.reading.stops)
        return self.built

    @cached_property
    def reading(self) -> Reading:
        return Reading(self.tables, self.building_entries, self.building_stops)

    @property
    def changes(self) -> tuple[Change, ...]:
        """The changes that the caller has made since the last scenario was taken. A bench applies them to each
        scenario.
        """
        taken = [position for position, step in enumerate(self.steps) if isinstance(step, str)]
        since = self.steps[taken[-1] if taken else 0 :]
        return tuple(Change(step.limits, step.own_settings) for step in since if isinstance(step, Change))

    def check_savable(self) -> None:
        """Raise the stops that saving would hide.

        They are about cells that are not saved, and about columns that were set aside and would be saved as notes.
        """
        settings = self.tables["settings"]
        hidden = [*settings.stops]
        for entry in judged_entries(self.tables):
            if entry.stop and (entry.key.startswith("_") or (entry.table, entry.key) not in settings.headers):
                hidden.append(entry.stop)
        raise_faults(hidden)

    def changed(self, change: Change, models: Models | None = None) -> "ProblemData":
        """The problem with other limits, settings or models."""
        steps, all_models = (*self.steps, change), {**self.tables["settings"].models, **(models or {})}
        if change.reads_anew or models:
            return replace(read_source(self.source, steps, all_models), inputs=self.inputs)
        faults = Faults()
        return self._rebuilt(change.applied(self.tables, faults), steps, faults)

    def scenarios(self, changes: Sequence[Change] = ()) -> dict[str, "ProblemData"]:
        """The problem under each scenario, with these changes made after the scenario's own."""
        faults, found = Faults(), {}
        scenarios = Scenarios(self.tables, faults)
        for name in scenarios.rows:

            def built(tables: Tables, name: str = name) -> ProblemData:
                for change in changes:
                    tables = change.applied(tables, faults)
                return self._rebuilt(tables, (*self.steps, name, *changes), Faults())

            with faults.gathering():
                found[name] = scenarios.built(name, built)
        faults.raise_any()
        return found

    def _rebuilt(self, tables: Tables, steps: tuple[Step, ...], faults: Faults) -> "ProblemData":
        if system := with_other_objective(self.built, self.tables, tables, faults):
            return replace(self, tables=tables, built=system, steps=steps)
        system = build_system(tables, faults)
        return ProblemData(tables, system, self.source, steps, self.inputs, (*faults.stops,), (*faults.ledger,))


def read_source(source: Source, steps: tuple[Step, ...], models: Models) -> ProblemData:
    """Read a source, and take the steps. Where it is refused, its stops are reported with its faults."""
    changes, faults = [step for step in steps if isinstance(step, Change)], Faults()
    given = callers_settings([change.settings for change in changes])
    tables = load(source, given, [str(name) for change in changes for name in change.limits], faults)
    tables["settings"].models = dict(models)
    if source.name and "name" not in tables["settings"]:
        tables["settings"]["name"] = source.name
    try:
        for step in steps:
            if isinstance(step, Change):
                tables = step.applied(tables, faults)
            else:
                tables = Scenarios(tables, faults).tables_of(step)
        _check_claimed_scenarios(tables, faults)
        system = build_system(tables, faults, source.place)
    except InputError as error:
        leftovers = [entry.stop for entry in judged_entries(tables) if entry.stop]
        error.faults = tuple(dict.fromkeys([*error.faults, *tables["settings"].stops, *leftovers, *faults.stops]))
        raise
    inputs = tuple(path.resolve() for path in source.files)
    return ProblemData(tables, system, source, steps, inputs, (*faults.stops,), (*faults.ledger,))


def _check_claimed_scenarios(tables: Tables, faults: Faults) -> None:
    scenarios = Scenarios(tables, faults)
    for row in tables.get("published", ()):
        if "scenario" in row and row["scenario"] not in scenarios.rows:
            fix = faults.suggest(row["scenario"], scenarios.rows, "Add it to scenarios, or leave the cell empty.")
            faults.add(f"{quoted(row['scenario'])} is not a scenario.", fix, row.origin.at("scenario"))
