from rrap_pyomo.report.content.typed_units import mission_unit  # noqa: F401
