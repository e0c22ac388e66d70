"""The kinds that the column `strategy` chooses between, over a mission or under repair."""

from rrap_pyomo.problem.system import Part
from rrap_pyomo.reliability.kinds.active import Active
from rrap_pyomo.reliability.kinds.best import BestStrategy
from rrap_pyomo.reliability.kinds.common_cause import CommonCause
from rrap_pyomo.reliability.kinds.kind import Redundancy
from rrap_pyomo.reliability.kinds.mixed import MixedStrategy
from rrap_pyomo.reliability.kinds.repairable import Repairable
from rrap_pyomo.reliability.kinds.standby import Standby
from rrap_pyomo.reliability.kinds.unlike import UnlikeUnits
from rrap_pyomo.reliability.lifetimes import Exponential
from rrap_pyomo.reliability.unit import Unit
from rrap_pyomo.tables.building.kind_reader import KindReader, SubsystemDraft, Values
from rrap_pyomo.tables.rows import Row, Settings, quoted


class StrategyReader(KindReader):
    """What the strategies share: a unit knows whether its row must be kept, and whose common cause it has."""

    def unit(self, row: Row, values: Values, settings: Settings) -> Unit:
        unit = super().unit(row, values, settings)
        is_kept = bool(row.get("installed") or row.get("min_units"))
        return unit._replace(is_kept=is_kept, shares_cause=bool(unit.common_cause) and "common_cause" not in row)


class ActiveReader(StrategyReader):
    """All units run: independently, with a common cause, or with too few repair crews to go round."""

    def applies(self, values: Values, settings: Settings) -> bool:
        return True

    def kind(self, draft: SubsystemDraft) -> Redundancy:
        required, shares_a_cause = draft.values.get("required", 1), bool(draft.values.get("common_cause"))
        crews = draft.values.get("crews") if _is_repaired(draft) else None
        with_a_cause = [part.unit for part in draft.parts if part.unit.common_cause]
        if crews:
            _need_rates(draft, "repair crews", "Leave crews empty")
        if crews or any(unit.mttr is not None for unit in with_a_cause):
            return _with_unlike_units(draft, Repairable(required, "active", crews, shares_a_cause))
        if with_a_cause or shares_a_cause:
            return _with_unlike_units(draft, CommonCause(required, not shares_a_cause))
        return Active(required)


class StandbyReader(StrategyReader):
    """Spares wait until they are needed: cold, warm, or by the mixed strategy."""

    def applies(self, values: Values, settings: Settings) -> bool:
        return values.get("strategy") in ("cold", "warm", "mixed")

    def kind(self, draft: SubsystemDraft) -> Redundancy:
        for part in draft.parts:
            _check_spare(draft, part)
        kind = _repaired_standby(draft) if _is_repaired(draft) else _mission_standby(draft)
        return kind if isinstance(kind, MixedStrategy) else _with_unlike_units(draft, kind)


class BestStrategyReader(StrategyReader):
    """The solver chooses between active units and cold standby."""

    def applies(self, values: Values, settings: Settings) -> bool:
        return values.get("strategy") == "best"

    def kind(self, draft: SubsystemDraft) -> Redundancy:
        active, cold = ActiveReader().kind(draft), StandbyReader().kind(draft)
        return BestStrategy(active.required, active=active, cold=cold)


def _with_unlike_units(draft: SubsystemDraft, one_part: Redundancy) -> Redundancy:
    """The kind as it is, unless its formulas take one part only and some design may hold several."""
    mixing = draft.values.get("mixing")
    may_mix = any(part.unit.is_kept for part in draft.parts) if mixing is None else mixing
    if not (may_mix and one_part.one_part_reason and len(draft.parts) > 1):
        return one_part
    if one_part.follows_demand and sum(not _ageing_law(part.unit) for part in draft.parts) < 2:
        return one_part
    if not one_part.follows_demand and any(part.unit.mttr is not None for part in draft.parts):
        _need_rates(draft, "a common cause among unlike units", "Set mixing to false")
    return UnlikeUnits(one_part.required, one_part=one_part, any_mix=bool(mixing))


def _is_repaired(draft: SubsystemDraft) -> bool:
    return draft.settings.get("measure") == "availability"


def _need_rates(draft: SubsystemDraft, what: str, other_fix: str) -> None:
    """Refuse each part that has a bare availability, since `what` needs its rates of failure and repair."""
    for part, row in zip(draft.parts, draft.rows, strict=True):
        if part.unit.mttr is None:
            column = next((name for name in ("availability", "unavailability") if name in row), "")
            fix = f"{other_fix}, or give mtbf and mttr."
            draft.refuse(f"{what} with a bare availability", fix, part.origin.at(column))


def _check_spare(draft: SubsystemDraft, part: Part) -> None:
    strategy = draft.values["strategy"]
    if part.unit.age and strategy != "best":
        fix = "Aged units are all active: set strategy to active or best."
        draft.refuse(f"standby (strategy {strategy}) with an age", fix, part.origin.at("age"))
    if strategy == "warm" and "dormant_rate" not in part.columns and not _ageing_law(part.unit):
        cause = f"Subsystem {quoted(draft.name)} is in warm standby, but {quoted(part.name)} has no dormant_rate."
        draft.faults.add(cause, "Give one, or set strategy to cold.", part.origin.at("dormant_rate"))


def _repaired_standby(draft: SubsystemDraft) -> Redundancy:
    values, strategy = draft.values, draft.values["strategy"]
    _need_rates(draft, f"standby (strategy {strategy})", "Set strategy to active")
    if strategy == "mixed":
        draft.refuse("the mixed strategy with availability", "Use active, cold or best.", draft.place("strategy"))
    if values.get("switch", 1) < 1:
        fix = "Leave it empty, and give the spares a fail_to_start in components."
        draft.refuse("a switch with availability", fix, draft.place("switch"))
    return Repairable(values.get("required", 1), "warm" if strategy == "warm" else "cold", values.get("crews"))


def _mission_standby(draft: SubsystemDraft) -> Redundancy:
    values, strategy = draft.values, draft.values["strategy"]
    for part in draft.parts:
        if _ageing_law(part.unit) and not part.unit.age:
            _check_ageing_spare(draft, part)
    switch, each_changeover = values.get("switch", 1.0), values.get("switch_model") != "once"
    kind = MixedStrategy if strategy == "mixed" else Standby
    return kind(values.get("required", 1), strategy == "warm", switch, each_changeover)


def _check_ageing_spare(draft: SubsystemDraft, part: Part) -> None:
    """An Erlang or Weibull life has a standby model only in the plainest case: one unit runs, and the rest are cold."""
    strategy, law, place = draft.values["strategy"], _ageing_law(part.unit), part.origin.at("life")
    if strategy == "warm":
        draft.refuse(f"warm standby with {law} lives", "Set strategy to cold or active.", place)
    elif strategy == "mixed" and law == "Weibull":
        draft.refuse("the mixed strategy with Weibull lives", "Set strategy to cold, active or best.", place)
    complications = {
        "required above 1": draft.values.get("required", 1) > 1,
        "common_cause": part.unit.common_cause > 0,
        "fail_to_start": part.unit.fail_to_start > 0,
        "a rate_factor": draft.settings.get("rate_factor", 1) != 1,
    }
    for complication, is_present in complications.items():
        if is_present:
            what = f"standby (strategy {strategy}) with {law} lives and {complication}"
            draft.refuse(what, "Set strategy to active, or make the life exponential.", place)


def _ageing_law(unit: Unit) -> str:
    """The name of the unit's life if that is Erlang or Weibull, and otherwise nothing."""
    return "" if isinstance(unit.life, Exponential | None) else type(unit.life).__name__
