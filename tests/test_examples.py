"""The examples of real plants: each optimum against an enumeration that shares no code with the package."""

import itertools
import math

import pytest
from reliability import reference
from reliability.reference import binomial, close_to, outputs, steady_state

import rrap_pyomo as rrap
from rrap_pyomo.cli.app import main

PLANTS = ["backup-power", "upgrade", "fleet-spares", "compressor-station", "satellite", "pressure-trip"]


def without_currency(name):
    return name.partition(" ($")[0]


def tables_of(name):
    """The settings; the limits; and for each subsystem its own settings and its rows. Times are in hours."""
    tables = {
        table: [
            {without_currency(key): value for key, value in row.items() if value == value}
            for row in frame.to_dict("records")
        ]
        for table, frame in rrap.example(name).to_tables().items()
    }
    settings = {without_currency(row["setting"]): row["value"] for row in tables["settings"]}
    own = {row["subsystem"]: row for row in tables["subsystems"]}
    groups = itertools.groupby(tables["components"], key=lambda row: row["subsystem"])
    subsystems = [({"required": 1, **settings, **own.get(name, {})}, list(rows)) for name, rows in groups]
    return tables | {"settings": settings}, {r["resource"]: r["limit"] for r in tables.get("limits", ())}, subsystems


def single_parts(own, rows):
    return itertools.product(rows, range(int(own["required"]), int(own["max_units"]) + 1))


def chain(own, row, n, running):
    part = {"common_cause": own.get("common_cause", 0), **row}
    return steady_state(n, part, running, own.get("strategy", "active"), own.get("crews"), float)


def totals(menus):
    """The sums of the options' figures, for every design."""
    return (map(sum, zip(*design, strict=True)) for design in itertools.product(*menus))


def solved(name):
    result = rrap.solve(rrap.example(name))
    assert result.status == "optimal"
    return result


def test_backup_power():
    _, limits, subsystems = tables_of("backup-power")

    def option(own, row, n):
        k = int(own["required"])
        return -math.log1p(-sum(chain(own, row, n, k)[:k])), n * row["cost"], n * row["Floor area (m2)"]

    menus = [[option(own, *each) for each in single_parts(own, rows)] for own, rows in subsystems]
    most_cost, most_area = limits.values()
    least = min(loss for loss, cost, area in totals(menus) if cost <= most_cost and area <= most_area)
    assert solved("backup-power").design.loss == close_to(least, rel=1e-9)


def test_upgrade():
    tables, limits, subsystems = tables_of("upgrade")
    annuity = reference.annuity(tables["settings"]["years"], tables["settings"]["discount_rate"])

    def options(own, rows):
        ranges = [range(int(row.get("installed", 0)), int(row.get("max_units", own["max_units"])) + 1) for row in rows]
        for counts in itertools.product(*ranges):
            if own["required"] <= sum(counts) <= own["max_units"]:
                held = list(zip(rows, counts, strict=True))
                down = outputs([(1, chain(own, row, n, n)) for row, n in held], own["required"])[0]
                bought = sum(row["cost"] * (n - row.get("installed", 0)) for row, n in held)
                others = [sum(row[column] * n for row, n in held) for column in ("Floor area (m2)", "yearly_cost")]
                yield math.log1p(-down), bought, *others

    most_cost, most_area = limits.values()
    least = min(
        cost + annuity * (yearly - 8760 * tables["settings"]["downtime_cost"] * math.expm1(log))
        for log, cost, area, yearly in totals([list(options(*each)) for each in subsystems])
        if cost <= most_cost and area <= most_area
    )
    assert solved("upgrade").usage["life_cycle_cost"] == close_to(least, rel=1e-9)


def test_fleet_spares():
    tables, _, subsystems = tables_of("fleet-spares")
    found = solved("fleet-spares").usage["cost"]
    stocks = [(0.0, 0)]
    for own, (row,) in subsystems:
        k, grown = int(own["required"]), []
        for n in range(k, int(own["max_units"]) + 1):
            weights = [1.0]  # a birth-and-death chain on the units in repair
            for j in range(n):
                weights.append(weights[-1] * min(k, n - j) * row["mttr"] / row["mtbf"] / (j + 1))
            log = math.log(sum(weights[: n - k + 1]) / sum(weights))
            grown += [(so_far + log, cost + (n - k) * row["cost"]) for so_far, cost in stocks]
        stocks = [(log, cost) for log, cost in grown if log >= math.log(tables["settings"]["target"])]
    assert found == min(cost for _, cost in stocks)


def test_compressor_station():
    tables, _, subsystems = tables_of("compressor-station")
    demand = {row["level (MMscfd)"]: row["share"] for row in tables["demand"]}
    step = 5  # every capacity and level is a multiple of it, so what is delivered is a sum over such slices

    def option(own, row, n):
        capacity, passes = row.get("capacity (MMscfd)", math.inf), []
        for level in demand:
            delivered = outputs([(capacity, chain(own, row, n, max(1, math.ceil(level / capacity))))])
            passes += [sum(p for amount, p in delivered.items() if amount > low) for low in range(0, level, step)]
        return n * row["cost"], passes

    def share_delivered(design):
        hours = [share for level, share in demand.items() for _ in range(0, level, step)]
        return sum(map(math.prod, zip(hours, *(passes for _, passes in design), strict=True))) / sum(hours)

    menus = [[option(own, *each) for each in single_parts(own, rows)] for own, rows in subsystems]
    designs = sorted(itertools.product(*menus), key=lambda design: sum(cost for cost, _ in design))
    best = next(design for design in designs if share_delivered(design) >= tables["settings"]["target"])
    result = solved("compressor-station")
    assert result.usage["cost"] == sum(cost for cost, _ in best)
    assert result.reliability == close_to(share_delivered(best))


def test_satellite():
    tables, limits, subsystems = tables_of("satellite")
    targets = [(row["mission_time"], row["target"]) for row in (tables["settings"], *tables["targets"])]

    def reliability(own, row, n, strategy, time):
        if strategy == "cold":
            return reference.mission(n, row, time, switch=own["switch"])[1]
        hazard = (time / row["scale"]) ** row["shape"] if "scale" in row else row["failure_rate"] * time
        return sum(binomial(n, math.exp(-hazard))[int(own["required"]) :])

    menus = [
        [
            (n * row["Mass (kg)"], n * row["cost"], *(math.log(reliability(own, row, n, way, t)) for t, _ in targets))
            for row, n in single_parts(own, rows)
            for way in (["active", "cold"] if own.get("strategy") == "best" else [own.get("strategy")])
        ]
        for own, rows in subsystems
    ]
    late, early = (math.log(target) for _, target in targets)
    designs = [(mass, b) for mass, cost, a, b in totals(menus) if cost <= limits["cost"] and a >= late]
    least = min(mass for mass, b in designs if b >= early)
    assert solved("satellite").usage["Mass"] == close_to(least)
    assert least > min(designs)[0]  # the early target costs mass


def test_pressure_trip():
    tables, limits, subsystems = tables_of("pressure-trip")
    settings = tables["settings"]
    annuity = reference.annuity(settings["years"], settings["discount_rate"])

    def options(own, rows):
        for row, vote, interval in itertools.product(rows, own["voting"].split(","), own["test_interval"].split(",")):
            (m, n), part = map(int, vote.split("oo")), {**row, "common_cause": own["common_cause"]}
            trips = reference.trips_a_year(m, n, part)
            yearly = n * row["test_cost"] * 8760 / float(interval) + settings["trip_cost"] * trips
            yield n * row["cost"] + annuity * yearly, reference.voted_pfd(m, n, part, float(interval)), trips

    designs = totals([list(options(*each)) for each in subsystems])
    cost, pfd = min((c, p) for c, p, t in designs if p <= 10 ** -settings["sil"] and t <= limits["spurious_trips"])
    result = solved("pressure-trip")
    assert (result.usage["life_cycle_cost"], result.unreliability) == (close_to(cost), close_to(pfd))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", PLANTS)
def test_it_is_marked_as_invented_and_reads_cleanly_also_as_a_template(name, tmp_path):
    with pytest.raises(SystemExit) as stop:
        main(["template", "--from", name, "-o", str(tmp_path / "copy.xlsx")])
    original, copy = rrap.example(name), rrap.read(tmp_path / "copy.xlsx")
    settings = tables_of(name)[0]["settings"]
    assert stop.value.code == 0
    assert "invented" in settings["description"] and settings["reference"].startswith("Invented")
    first, second = rrap.solve(original), rrap.solve(copy)
    assert (second.design, second.usage, second.unreliability) == (first.design, first.usage, first.unreliability)
    assert (original.reading.notice, copy.reading.notice) == ("", "")


def test_board():
    lines = rrap.example("board").components.fillna({"duty": 1})
    rates = (lines["quantity_per_assembly"] * lines["failure_rate"] * lines["duty"]).groupby(lines["subsystem"]).sum()
    costs = (lines["quantity_per_assembly"] * lines["Cost ($)"]).groupby(lines["subsystem"]).sum()
    fails = [-math.expm1(-rate * 5 * 8760) for rate in rates]
    affordable = (units for units in itertools.product(range(1, 5), repeat=3) if costs @ units <= 1000)
    best = max(math.prod(1 - q**n for q, n in zip(fails, units, strict=True)) for units in affordable)
    assert solved("board").reliability == close_to(best)
