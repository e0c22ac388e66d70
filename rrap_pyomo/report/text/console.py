from rrap_pyomo.report.text.tables import table_text  # noqa: F401
