"""A problem with every name that a report could mistake for something else."""

import rrap_pyomo as rrap

NAMES = ["=1+1", "<b>x</b>", "$a_b$", "冷却水循環ポンプ制御ユニット第二系統予備機", "A very long name " * 9 + "indeed"]
BRIDGE = [("in", "<i>"), ("in", "b"), ("<i>", "out"), ("b", "out"), ("<i>", "b")]


def awkward(structure="series", **tables):
    components = [
        {"subsystem": name, "component": part, "reliability": 0.8 + 0.1 * k + 0.01 * i, "$c_1$ <u>": 2 + 3 * k + i}
        for i, name in enumerate(NAMES)
        for k, part in enumerate(["=A1", "[red]</svg>"])
    ]
    settings = {"name": "=2+2 <script>", "max_units": 2}
    if structure == "graph":
        settings |= {"source": "in", "sink": "out"}
        links = zip(NAMES, BRIDGE, strict=True)
        tables["subsystems"] = [{"subsystem": name, "from": a, "to": b, "one_way": a == "b"} for name, (a, b) in links]
    elif structure == "gates":
        settings["structure"] = 'series("{}", atleast(2, "{}", "{}", parallel("{}", "{}")))'.format(*NAMES)
    limits = [{"resource": "$c_1$ <u>", "limit": 45}]
    return rrap.from_tables(components=components, limits=limits, settings=settings, **tables)


def with_rules():
    rules = [{"name": "=few", "rule": 'units(component="=A1") <= 3'}]
    return awkward(rules=rules, parts=[{"component": "=A1", "fixed_$c_1$ <u>": 4}])
