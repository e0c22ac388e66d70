"""A subsystem that names a model of the user's own. A file holds only that name, and the caller gives the function."""

import math

import numpy as np

from rrap_pyomo.problem.system import Part
from rrap_pyomo.reliability.kinds.active import Active
from rrap_pyomo.reliability.kinds.kind import Redundancy
from rrap_pyomo.reliability.kinds.own_model import OwnModel
from rrap_pyomo.reliability.subsystem_model import SubsystemModel
from rrap_pyomo.reliability.unit import TypedRow, Unit
from rrap_pyomo.tables.building.kind_reader import KindReader, SubsystemDraft, Values
from rrap_pyomo.tables.building.lives import BadRow, NoMissionTime
from rrap_pyomo.tables.names import formula_name
from rrap_pyomo.tables.rows import Row, Settings, quoted

# What these say of a built-in kind is the function's own affair.
_OF_BUILT_IN_KINDS = ("required", "strategy", "crews", "switch", "switch_model", "common_cause")
_SAMPLED_SIZES, _SAMPLED_RELIABILITIES = 10, 17


class OwnModelReader(KindReader):
    reads_whole_rows = True

    def applies(self, values: Values, settings: Settings) -> bool:
        return "model" in values

    def unit(self, row: Row, values: Values, settings: Settings) -> Unit:
        """A row needs no life. If its columns do not make one, the unit's chances are NaN."""
        try:
            unit = super().unit(row, {}, settings)
        except (BadRow, NoMissionTime) as error:
            if row.keys() & {"reliability_min", "reliability_max"}:
                raise
            if "rate_factor" in settings:
                cause = "A rate_factor acts on a life, and this row of a model of your own has none."
                raise BadRow("failure_rate", cause, "Give it a failure_rate, or remove the rate_factor.") from error
            time = float(settings.get("mission_time", 0))
            unit = Unit(math.nan, math.nan, time=time, capacity=row.get("capacity"))
        columns = {formula_name(header): value for header, value in row.items()} | dict(row)
        return unit._replace(row=TypedRow(columns, unit.life))

    def kind(self, draft: SubsystemDraft) -> Redundancy:
        name = draft.values["model"]
        model = _model_named(name, draft)
        if model is None:
            return Active()
        if draft.settings.get("measure") == "pfd":
            draft.refuse("a model of your own in a safety function", "Remove the model.", draft.place("model"))
        _check_idle_columns(draft)
        kind = OwnModel(
            model=model,
            name=name,
            subsystem=draft.name,
            place=draft.place("model"),
            mixing=draft.values.get("mixing", False),
        )
        for part in draft.parts:
            _check_decision_names(draft, model, part)
            if part.reliability_range:
                _check_range(draft, kind, part, *part.reliability_range)
        return kind

    def unit_range(self, kind: Redundancy, values: Values) -> tuple[int, int | None]:
        return values.get("min_units", 1), values.get("max_units")


def _model_named(name: str, draft: SubsystemDraft) -> SubsystemModel | None:
    models = draft.settings.models
    model = models.get(name)
    if isinstance(model, SubsystemModel):
        return model
    if callable(model):
        return SubsystemModel(model)
    if name in models:
        cause, fix = f"The model {quoted(name)} is {model!r}.", "Give a function, or a SubsystemModel."
    else:
        cause = f"The model {quoted(name)} was not given. A file holds only a model's name."
        fix = f"Pass models={{{quoted(name)}: function}} in Python, or --models FILE.py with a file that defines it."
    if not any(fault.cause == cause for fault in draft.faults.found):
        draft.faults.add(cause, fix, draft.place("model"))
    return None


def _check_idle_columns(draft: SubsystemDraft) -> None:
    """A setting may be meant for other subsystems, unless the model is a setting too."""
    stated = draft.values if "model" in draft.settings else draft.own_row or {}
    for column in _OF_BUILT_IN_KINDS:
        if column in stated:
            cause = f"{column} has no effect on subsystem {quoted(draft.name)}, which has a model of your own."
            fix = "Remove it. To let the function read it, put it in components under a name of your own."
            draft.faults.add(cause, fix, draft.place(column))


def _check_decision_names(draft: SubsystemDraft, model: SubsystemModel, part: Part) -> None:
    for name in model.decisions:
        if formula_name(name) in part.columns:
            cause = f"{quoted(name)} is both a decision of the model and a column of components."
            draft.faults.add(cause, "Rename one of them.", part.origin.at(name))


def _check_range(draft: SubsystemDraft, kind: OwnModel, part: Part, lowest: float, highest: float) -> None:
    least = max(draft.values.get("min_units", 1), part.min_units, 1)
    most = min(draft.values.get("max_units", math.inf), part.most_units, least + _SAMPLED_SIZES - 1)
    with draft.faults.gathering():
        kind.check_range(part.unit, range(least, int(most) + 1), np.linspace(lowest, highest, _SAMPLED_RELIABILITIES))
