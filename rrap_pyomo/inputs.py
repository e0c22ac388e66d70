"""The public Problem, and the ways to get one: a file, a bundled example or tables in memory."""

import gc
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from rrap_pyomo.errors import InputError
from rrap_pyomo.problem.design import Design
from rrap_pyomo.tables.building.design_forms import short_form_as_rows
from rrap_pyomo.tables.building.designs import build_design
from rrap_pyomo.tables.cells.cleaning import clean_tables
from rrap_pyomo.tables.files.locating import example_path, example_paths, locate
from rrap_pyomo.tables.files.records import raw_table
from rrap_pyomo.tables.files.sources import source_at, source_in_memory
from rrap_pyomo.tables.layouts.sheets import design_table
from rrap_pyomo.tables.ledger.reading import Reading
from rrap_pyomo.tables.overview import LIMIT_COLUMNS, limit_overview, subsystem_overview
from rrap_pyomo.tables.problem_data import Change, Models, ProblemData, read_source
from rrap_pyomo.tables.rows import Faults, RawTable, Row, quoted
from rrap_pyomo.tables.writing.output import PathLike
from rrap_pyomo.tables.writing.plain import tables_as_rows
from rrap_pyomo.tables.writing.saving import save_tables

if TYPE_CHECKING:
    import pandas as pd

Limits: TypeAlias = Mapping[str, float | str | None]
Names: TypeAlias = str | Sequence[str]
SettingValue: TypeAlias = float | str | bool | Sequence[float | str] | None
TableLike: TypeAlias = "pd.DataFrame | Sequence[Mapping[str, object] | str] | Mapping[str, object] | None"


class Problem:
    """A checked problem, which never changes. Get one from `read`, `example` or `from_tables`.

    A problem opens even if some input has no effect, since `replace` may yet give it one. Whatever computes with it
    then raises an `InputError`, and `reading.stops` lists the same faults.

    Examples
    --------
    >>> problem = rrap.example("fyffe")
    >>> len(problem.subsystems), len(problem.components)
    (14, 48)
    >>> problem.replace({"weight": 180}).limits["limit"].tolist()
    [130.0, 180.0]
    """

    def __init__(self, data: ProblemData) -> None:
        self._data = data

    @property
    def name(self) -> str:
        """The setting `name`, or else the name of the file."""
        return self._data.built.name

    @property
    def reading(self) -> Reading:
        """What each header was read as, all that this problem does not use, and what stops it from being solved."""
        return self._data.reading

    @property
    def components(self) -> "pd.DataFrame":
        """A row for each candidate part, as in the components table. Times are in hours."""
        import pandas as pd

        return pd.DataFrame(tables_as_rows(self._data.tables)["components"])

    @property
    def subsystems(self) -> "pd.DataFrame":
        """A row for each subsystem: its number of parts, its bounds on units, and all else that is stated for it."""
        import pandas as pd

        return pd.DataFrame(subsystem_overview(self._data.tables, self._data.built))

    @property
    def limits(self) -> "pd.DataFrame":
        """A row for each resource, with its `limit`, `unit` and `formula`. A limit of infinity is none."""
        import pandas as pd

        return pd.DataFrame(limit_overview(self._data.tables, self._data.built), columns=LIMIT_COLUMNS)

    def to_tables(self) -> dict[str, "pd.DataFrame"]:
        """The tables as DataFrames, which `from_tables` takes back. Times are in hours."""
        import pandas as pd

        return {name: pd.DataFrame(rows) for name, rows in tables_as_rows(self._data.tables).items()}

    def replace(
        self,
        limits: Limits | None = None,
        *,
        ignore: Names | None = None,
        rename: Mapping[str, str] | None = None,
        models: Models | None = None,
        **settings: SettingValue,
    ) -> "Problem":
        """A copy with other limits or settings.

        Parameters
        ----------
        limits : dict, optional
            The new limit of each resource that it names. None lifts a limit.
        ignore, rename, models : optional
            As for `read`. They add to those that the problem has.
        **settings
            Any setting. None gives a setting its default.

        Examples
        --------
        >>> cheapest = rrap.example("fyffe").replace({"cost": None}, minimize="cost", target=0.95)
        >>> rrap.solve(cheapest).status
        'optimal'
        """
        return Problem(self._data.changed(_change(limits, ignore, rename, settings), models))

    def scenarios(self) -> dict[str, "Problem"]:
        """The problem under each row of its scenarios table."""
        return scenarios_with(self._data, ())

    def save(self, path: PathLike) -> None:
        """Write the problem as .xlsx, .json, or, if the path has no extension, a folder of CSV files.

        A workbook and CSV files keep the headers and units that were typed, and JSON has ours and hours. A stop that
        the saved file would no longer show, such as a sheet that was not read, must be settled first.
        """
        self._data.check_savable()
        save_tables(self._data.tables, path, self._data.inputs)

    def __repr__(self) -> str:
        system = self._data.built
        parts = sum(len(subsystem.parts) for subsystem in system.subsystems)
        limits = "".join(f", {each.name} <= {each.limit:g}" for each in system.resources if each.limit < float("inf"))
        return f"<Problem {self.name!r}: {len(system.subsystems)} subsystems, {parts} components{limits}>"

    def _repr_html_(self) -> str:
        from rrap_pyomo.report.html.notebook import problem_html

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


def scenarios_with(data: ProblemData, changes: Sequence[Change]) -> dict[str, Problem]:
    """Each scenario, with these changes made after its own."""
    return {name: Problem(scenario) for name, scenario in data.scenarios(changes).items()}


def _change(
    limits: Limits | None, ignore: Names | None, rename: Mapping[str, str] | None, settings: Mapping[str, Any]
) -> Change:
    if limits is not None and not hasattr(limits, "items"):
        raise InputError("limits must map resources to amounts.", 'Write it like limits={"cost": 150}.')
    reading = {name: value for name, value in (("ignore", ignore), ("rename", rename)) if value}
    return Change({} if limits is None else dict(limits), {**settings, **reading})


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
    limits: Limits | None = None,
    *,
    ignore: Names | None = None,
    rename: Mapping[str, str] | None = None,
    models: Models | None = None,
    **settings: SettingValue,
) -> Problem:
    """Read a problem from a file.

    Parameters
    ----------
    source : str or path
        A workbook, a JSON or CSV file, a folder of CSV files, a fault tree in Open-PSA XML, or an example's name.
    limits : dict, optional
        Limits by resource, which replace those of the file or supply what it lacks. None lifts a limit.
    ignore : list of str, optional
        Columns, sheets and settings that are notes, even if their names are ours.
    rename : dict, optional
        The name under which to read a header, sheet or setting, such as ``{"Existing": "installed"}``.
    models : dict, optional
        Your own subsystem models, by the names that the column or setting `model` gives them.
    **settings
        Any setting, which replaces that of the file. None gives a setting its default.

    Returns
    -------
    Problem

    Raises
    ------
    InputError
        With every fault that the file has.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("pumps.csv").write_text("part,MTBF (years),price,Shelf\\npump,4,3,12\\n")
    >>> rrap.read("pumps.csv", {"cost": 9}, mission_time="1 year", ignore=["Shelf"])
    <Problem 'pumps': 1 subsystems, 1 components, cost <= 9>
    """
    if not isinstance(source, (str, os.PathLike)):
        raise InputError(f"read takes a path, not a {type(source).__name__}.", "For tables in memory, use from_tables.")
    return Problem(read_source(source_at(locate(source)), (_change(limits, ignore, rename, settings),), models or {}))


@_collector_paused()
def from_tables(
    *,
    ignore: Names | None = None,
    rename: Mapping[str, str] | None = None,
    models: Models | None = None,
    **tables: TableLike,
) -> Problem:
    """Make a problem from tables in memory. Times are in hours, unless a header or a cell gives a unit.

    Parameters
    ----------
    ignore, rename, models : optional
        As for `read`.
    **tables : DataFrame, or list of dict
        Each under its name, with the columns of docs/file-format.md. Only `components` is needed.

        - `components`: a row for each candidate part, with its subsystem, its life and its use of resources.
        - `limits`: a row for each resource, or a dict of limits.
        - `subsystems`: a row for each subsystem that differs from the defaults.
        - `settings`: a dict of what holds for the whole problem.
        - `paths`, `gates`: the structure, where the subsystems are not in series.
        - `parts`, `rules`: a shared catalogue, and linear relations between the choices.
        - `scenarios`, `demand`, `targets`: what-ifs, levels of demand, and targets at other times.
        - `design`, `published`: a design to evaluate, and claims to check.

    Returns
    -------
    Problem

    Examples
    --------
    >>> problem = rrap.from_tables(
    ...     components=[{"subsystem": "pump", "reliability": 0.9, "cost": 3}],
    ...     limits={"cost": 7},
    ... )
    >>> round(rrap.solve(problem).reliability, 6)
    0.99
    """
    steps = (_change(None, ignore, rename, {}),)
    return Problem(read_source(source_in_memory(tables), steps, models or {}))


def examples() -> list[str]:
    """The names of the bundled examples.

    Examples
    --------
    >>> "fyffe" in rrap.examples()
    True
    """
    return list(example_paths())


def example(name: str) -> Problem:
    """A bundled example.

    Parameters
    ----------
    name : str
        One of those that `examples` lists.

    Examples
    --------
    >>> rrap.example("bridge").subsystems["subsystem"].size
    5
    """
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
        raws = design_table(source_at(locate(source)), faults)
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
    rows = clean_tables(raws, faults).get("design")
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
