"""What the black box can take. It stands apart so that the list of methods need not import the box."""

from rrap_pyomo.problem.features import Feature

ON_THE_BOX: tuple[Feature, ...] = (
    "fixed",
    "ranges",
    "parts",
    "kinds",
    "formulas",
    "minimising",
    "pfd",
    "network",
    "assemblies",
    "rules",
    "installed_charges",
    "conditions",
    "failure_cost",
    "failure_limit",
)
