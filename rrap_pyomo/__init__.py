"""Reliability-redundancy allocation with a proof of optimality.

The names in `__all__` are the public API. The modules under this package are private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from rrap_pyomo.errors import InputError, InputWarning
from rrap_pyomo.inputs import Problem, example, examples, from_tables, read
from rrap_pyomo.problem.design import Design
from rrap_pyomo.reliability.subsystem_model import SubsystemModel
from rrap_pyomo.result import Result
from rrap_pyomo.solve import solve
from rrap_pyomo.solver_registration import register_solver as _register_solver
from rrap_pyomo.version import __version__

if TYPE_CHECKING:
    from rrap_pyomo.benchmarking.benchmark import Benchmark
    from rrap_pyomo.benchmarking.free_box import box
    from rrap_pyomo.benchmarking.study import bench
    from rrap_pyomo.benchmarking.views import Box
    from rrap_pyomo.modelling import block, build_model, design_of, export
    from rrap_pyomo.studies.check.audit import Audit
    from rrap_pyomo.studies.check.study import check
    from rrap_pyomo.studies.compare import compare
    from rrap_pyomo.studies.comparison import Comparison
    from rrap_pyomo.studies.copies import compare_copies
    from rrap_pyomo.studies.evaluation import evaluate
    from rrap_pyomo.studies.frontier import frontier
    from rrap_pyomo.studies.generate import generate
    from rrap_pyomo.studies.importance import importance
    from rrap_pyomo.studies.margins import margins
    from rrap_pyomo.studies.over_time import over_time
    from rrap_pyomo.studies.ranking import top
    from rrap_pyomo.studies.rules import rule_costs
    from rrap_pyomo.studies.study import Study, save_report
    from rrap_pyomo.studies.worth import limit_worth

__all__ = [
    "Audit",
    "Benchmark",
    "Box",
    "Comparison",
    "Design",
    "InputError",
    "InputWarning",
    "Problem",
    "Result",
    "Study",
    "SubsystemModel",
    "__version__",
    "bench",
    "block",
    "box",
    "build_model",
    "check",
    "compare",
    "compare_copies",
    "design_of",
    "evaluate",
    "example",
    "examples",
    "export",
    "from_tables",
    "frontier",
    "generate",
    "importance",
    "limit_worth",
    "margins",
    "over_time",
    "read",
    "rule_costs",
    "save_report",
    "solve",
    "top",
]

# Imported on first use, so that a plain solve starts quickly.
_MODULES = {
    "Audit": "studies.check.audit",
    "Benchmark": "benchmarking.benchmark",
    "Box": "benchmarking.views",
    "Comparison": "studies.comparison",
    "Study": "studies.study",
    "bench": "benchmarking.study",
    "block": "modelling",
    "box": "benchmarking.free_box",
    "build_model": "modelling",
    "check": "studies.check.study",
    "compare": "studies.compare",
    "compare_copies": "studies.copies",
    "design_of": "modelling",
    "evaluate": "studies.evaluation",
    "export": "modelling",
    "frontier": "studies.frontier",
    "generate": "studies.generate",
    "importance": "studies.importance",
    "limit_worth": "studies.worth",
    "margins": "studies.margins",
    "over_time": "studies.over_time",
    "rule_costs": "studies.rules",
    "save_report": "studies.study",
    "top": "studies.ranking",
}


_register_solver()


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
