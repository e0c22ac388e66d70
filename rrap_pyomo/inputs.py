"""The public Problem, and the ways to get one: a file, a bundled example or tables in memory."""

import gc
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from rrap_pyomo.errors import InputError
from rrap_pyomo.problem.design import Design
from rrap_pyomo.tables.building.changes import Scenarios, with_changes
from rrap_pyomo.tables.building.design_forms import short_form_as_rows
from rrap_pyomo.tables.building.designs import build_design
from rrap_pyomo.tables.building.system import build_system, rebuild_system
from rrap_pyomo.tables.cells.cleaning import clean_tables
from rrap_pyomo.tables.files.locating import example_path, example_paths, locate
from rrap_pyomo.tables.files.records import raw_table, raw_tables
from rrap_pyomo.tables.layouts.sources import read_design_file, read_problem_file
from rrap_pyomo.tables.ledger.reading import Reading
from rrap_pyomo.tables.loading import load
from rrap_pyomo.tables.names import bare
from rrap_pyomo.tables.problem_data import Change, ProblemData
from rrap_pyomo.tables.rows import Faults, RawTable, Row, Source, Tables, quoted
from rrap_pyomo.tables.schema import SETTINGS
from rrap_pyomo.tables.upgrade import lowest_format
from rrap_pyomo.tables.writing.output import PathLike
from rrap_pyomo.tables.writing.saving import save_tables, tables_as_rows

if TYPE_CHECKING:
    import pandas as pd


class Problem:
    """A checked problem, which never changes. Get one from `read`, `example` or `from_tables`."""

    def __init__(self, data: ProblemData) -> None:
        self._data = data

    @property
    def name(self) -> str:
        """The setting `name`, or else the name of the file."""
        return self._data.built.name

    @property
    def reading(self) -> Reading:
        """What each header was read as, and all that this problem does not use."""
        return self._data.reading

    def to_tables(self) -> dict[str, "pd.DataFrame"]:
        """The tables as DataFrames, which `from_tables` takes back. Times are in hours."""
        import pandas as pd

        return {name: pd.DataFrame(rows) for name, rows in tables_as_rows(self._data.tables).items()}

    def replace(self, limits: Mapping[str, float | str | None] | None = None, **settings: Any) -> "Problem":
        """A copy with other limits or settings. None lifts a limit, or gives a setting its default."""
        faults = Faults()
        changed = _rebuilt(self._data, with_changes(self._data.tables, limits, settings, faults), faults)
        if settings.keys() & {"structure", "source", "sink", "test_interval", "demand"}:  # these bring warnings
            faults.warn()
        change = ({} if limits is None else dict(limits), settings)
        return Problem(replace(changed, changes=(*self._data.changes, change)))

    def scenarios(self) -> dict[str, "Problem"]:
        """The problem under each row of its scenarios table."""
        return scenarios_with(self._data, ())

    def save(self, path: PathLike) -> None:
        """Write the problem as .xlsx, .json, or, if the path has no extension, a folder of CSV files."""
        save_tables(self._data.tables, path, self._data.inputs)

    def __repr__(self) -> str:
        system = self._data.built
        parts = sum(len(subsystem.parts) for subsystem in system.subsystems)
        limits = "".join(f", {each.name} <= {each.limit:g}" for each in system.resources if each.limit < float("inf"))
        return f"<Problem {self.name!r}: {len(system.subsystems)} subsystems, {parts} components{limits}>"

    def _repr_html_(self) -> str:
        from rrap_pyomo.report.html.page import problem_html

        return problem_html(self._data.built)


ProblemLike = Problem | PathLike


def as_problem(problem: ProblemLike) -> Problem:
    """The problem itself, or the one in the file or the example of that name."""
    if isinstance(problem, Problem):
        return problem
    if isinstance(problem, str | os.PathLike):
        return read(problem)
    fix = "Give a Problem, a path or the name of an example. For tables in memory, use from_tables."
    raise InputError(f"A {type(problem).__name__} is not a problem.", fix)


def data_of(problem: ProblemLike) -> ProblemData:
    """The one way from a public Problem to its tables, its system and its files."""
    return as_problem(problem)._data


def _rebuilt(data: ProblemData, tables: Tables, faults: Faults) -> ProblemData:
    system = rebuild_system(data.built, data.tables, tables, faults)
    return ProblemData(
        tables,
        system,
        data.inputs,
        stops=data.stops if system.subsystems is data.built.subsystems else tuple(faults.stops),
    )


def scenarios_with(data: ProblemData, changes: Sequence[Change]) -> dict[str, Problem]:
    """Each scenario, with these changes made after its own."""
    faults = Faults()
    scenarios, problems = Scenarios(data.tables, faults), {}

    def changed(tables: Tables) -> Problem:
        for limits, settings in changes:
            tables = with_changes(tables, limits, settings, faults)
        return Problem(_rebuilt(data, tables, Faults()))

    for name in scenarios.rows:
        with faults.gathering():
            problems[name] = scenarios.built(name, changed)
    faults.raise_any()
    return problems


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading makes many objects and no garbage; looking for cycles among them would double its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_collector_paused()
def read(
    source: PathLike,
    /,
    limits: Mapping[str, float | str | None] | None = None,
    *,
    models: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Problem:
    """Read a workbook, a JSON or CSV file, a folder of CSV files, or the bundled example of that name.

    `limits` and `settings` are as for `Problem.replace`, and may supply what the file lacks.
    """
    if not isinstance(source, (str, os.PathLike)):
        raise InputError(f"read takes a path, not a {type(source).__name__}.", "For tables in memory, use from_tables.")
    path = locate(source)

    def attempt(faults: Faults) -> Problem:
        found, inputs = read_problem_file(path, faults)
        tables = load(found, limits, settings, faults)
        tables["settings"].models = dict(models or {})
        if not any(bare(name) in SETTINGS.by_name["name"].spellings for name in settings):
            tables["settings"].setdefault("name", path.resolve().name if path.is_dir() else path.stem)
        return _checked(tables, faults, str(path), inputs)

    problem = _with_or_without_corrections(attempt)
    change = ({} if limits is None else dict(limits), settings)
    return Problem(replace(data_of(problem), changes=(change,)))


@_collector_paused()
def from_tables(*, models: Mapping[str, Any] | None = None, **tables: Any) -> Problem:
    """A problem from DataFrames or lists of dicts, named as the tables of a file. `settings` may be a dict."""
    held = {name: list(rows) if isinstance(rows, Iterator) else rows for name, rows in tables.items()}

    def attempt(faults: Faults) -> Problem:
        clean = load(Source(raw_tables(held, "", faults)), None, {}, faults)
        clean["settings"].models = dict(models or {})
        return _checked(clean, faults)

    return _with_or_without_corrections(attempt)


def _with_or_without_corrections(attempt: Callable[[Faults], Problem]) -> Problem:
    """See `Faults.may_correct`. If both attempts fail, the faults are those of the first."""
    faults = Faults()
    try:
        problem = attempt(faults)
    except InputError as error:
        if not faults.corrections:
            raise
        corrections, faults = faults.corrections, Faults(correcting=False)
        try:
            problem = attempt(faults)
        except InputError:
            raise error from None
        for what, place in corrections.items():
            faults.doubt(place, f"{what} is left out, since the file would be refused: {error.faults[0].cause}")
    faults.doubts += problem.reading._doubts()
    faults.warn()
    return problem


def _checked(tables: Tables, faults: Faults, place: str = "", inputs: Sequence[Path] = ()) -> Problem:
    scenarios = Scenarios(tables, faults)
    for row in tables.get("published", ()):
        if "scenario" in row and row["scenario"] not in scenarios.rows:
            fix = faults.suggest(row["scenario"], scenarios.rows, "Add it to scenarios, or leave the cell empty.")
            faults.add(f"{quoted(row['scenario'])} is not a scenario.", fix, row.origin.at("scenario"))
    system = build_system(tables, faults, place)
    return Problem(ProblemData(tables, system, tuple(path.resolve() for path in inputs), stops=tuple(faults.stops)))


def examples() -> list[str]:
    """The names of the bundled examples."""
    return list(example_paths())


def example(name: str) -> Problem:
    """The bundled example of that name."""
    return read(example_path(name))


def read_design(problem: Problem, source: Any = None) -> Design:
    """One design, from a Design, a Result or its dict, a DataFrame, rows, a file, or (None) the problem's own table."""
    faults = Faults()
    rows, place = design_rows(problem, source, faults)
    rows = [row for row in rows if "source" not in row] or rows
    groups = list(dict.fromkeys(tuple(row[c] for c in ("source", "scenario", "run") if c in row) for row in rows))
    if len(groups) > 1:
        names = ", ".join(quoted(", ".join(group)) for group in groups[:5]) + (", ..." if len(groups) > 5 else "")
        raise InputError(f"The table holds {len(groups)} designs: {names}.", "Give the rows of one of them.", place)
    design = build_design(data_of(problem).system, rows, faults)
    faults.raise_any()
    return design


def design_rows(problem: Problem, source: Any, faults: Faults) -> tuple[list[Row], str]:
    if source is None:
        if not data_of(problem).tables.get("design"):
            raise InputError("The problem has no design table.", "Add one, or give a design.", problem.name)
        return data_of(problem).tables["design"], data_of(problem).tables["design"][0].origin.table
    source = short_form_as_rows(data_of(problem).system, source) or source
    raws: list[RawTable]
    if isinstance(source, (str, os.PathLike)):
        place = os.fspath(source)
        raws = read_design_file(locate(source), faults)
    else:
        place = "the design"
        if isinstance(source, Mapping) and "design" in source:
            source = source["design"]
        elif not hasattr(source, "columns"):
            source = getattr(source, "design", source)
        if isinstance(source, Design) and not source.to_rows():
            return [], place
        source = source.to_rows() if isinstance(source, Design) else source
        raws = [] if source is None else [raw_table("design", source, place)]
    rows = clean_tables(raws, faults, lowest_format(data_of(problem).tables)).get("design")
    if not rows:
        faults.raise_any()
        raise InputError("There is no design in it.", "Give rows with subsystem, component and units.", place)
    return rows, place


class PublishedClaim(NamedTuple):
    """A row of the published table. `problem` is that of its scenario, and `text` the claim as it was printed."""

    source: str
    reliability: float
    digits: int
    scenario: str | None
    problem: Problem
    design: Design | None
    place: str

    @property
    def text(self) -> str:
        return f"{self.reliability:.{min(self.digits, 17)}f}"


def published_claims(problem: Problem) -> list[PublishedClaim]:
    """Each claim, with its design if the design table has rows of the same source and scenario."""
    rows: list[Row] = data_of(problem).tables.get("published", [])
    scenarios = problem.scenarios() if any("scenario" in row for row in rows) else {}
    designs: dict[tuple[str | None, str | None], list[Row]] = {}
    for row in data_of(problem).tables.get("design", ()):
        designs.setdefault((row.get("source"), row.get("scenario")), []).append(row)
    sources = [row["source"] for row in rows]
    faults, claims = Faults(), []
    for row in rows:
        source, scenario = row["source"], row.get("scenario")
        own = problem if scenario is None else scenarios[scenario]
        listed = designs.get((source, scenario))
        if listed is None and (source, None) in designs and sources.count(source) == 1:
            listed = designs[source, None]
        design = build_design(data_of(own).system, listed, faults) if listed else None
        claims.append(
            PublishedClaim(
                source, row["reliability"], row["digits"], scenario, own, design, row.origin.at("reliability")
            )
        )
    faults.raise_any()
    return claims
