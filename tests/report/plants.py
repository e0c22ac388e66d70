"""Small problems, one for each thing that a report can be about."""

import rrap_pyomo as rrap


def given(components, units, **tables):
    """The result of a design with these units of each row. A dict has further cells of the design's row."""
    problem = rrap.from_tables(components=components, **{"limits": {"cost": 1e9}, **tables})
    rows = [
        {key: row[key] for key in ("subsystem", "component") if key in row}
        | (n if isinstance(n, dict) else {"units": n})
        for row, n in zip(components, units, strict=True)
    ]
    return rrap.evaluate(problem, rows)


def repairable(subsystem, mtbf=900, mttr=100, **more):
    return {"subsystem": subsystem, "mtbf": mtbf, "mttr": mttr, "cost": 10, **more}


def availability(**settings):
    return {"format": 2, "measure": "availability", **settings}


def compressors(**settings):
    """Three units of 50, each up nine tenths of the time, and a valve that passes any amount."""
    components = [repairable("compressors", capacity=50), repairable("valve", mtbf=9900)]
    demand = [{"level": 50, "share": 3}, {"level": 100, "share": 1}]
    return given(components, [3, 1], demand=demand, settings=availability(**settings))


def trip():
    rates = {"lambda_du": 2.5e-6, "lambda_s": 1e-5, "mttr": 8, "common_cause": 0.1, "cost": 5}
    units = [{"units": n, "required": m, "test_interval": 8760} for m, n in ((2, 3), (1, 2))]
    settings = {"measure": "pfd", "test_interval": 8760, "minimize": "cost", "sil": 2}
    return given([{"subsystem": name, **rates} for name in ("sensors", "valves")], units, settings=settings)


def in_scenarios(robust):
    scenarios = [{"scenario": "mild", "probability": 3}, {"scenario": "hot", "rate_factor": 2, "probability": 1}]
    components = [{"subsystem": name, "failure_rate": rate, "cost": 1} for name, rate in (("a", 1e-4), ("b", 3e-4))]
    return given(components, [1, 1], scenarios=scenarios, settings={"mission_time": 1000, "robust": robust})


def upgrade():
    components = [repairable("pump", installed=1, yearly_cost=2), repairable("fan", mtbf=1e9, installed=1)]
    settings = availability(minimize="life_cycle_cost", years=2, discount_rate=0.25, downtime_cost=0.1, max_units=2)
    return rrap.solve(rrap.from_tables(components=components, settings=settings))
