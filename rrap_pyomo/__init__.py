"""Reliability-redundancy allocation with a proof of optimality.

The names in `__all__` are the public API. The modules under this package are private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from rrap_pyomo.errors import InputError, InputWarning
from rrap_pyomo.inputs import Problem, example, examples, from_tables, read
from rrap_pyomo.problem.design import Design
from rrap_pyomo.result import Result
from rrap_pyomo.solve import evaluate, solve
from rrap_pyomo.version import __version__

if TYPE_CHECKING:
    from rrap_pyomo.modelling import build_model, export
    from rrap_pyomo.studies.copies import compare_copies
    from rrap_pyomo.studies.generate import generate

__all__ = [
    "Design",
    "InputError",
    "InputWarning",
    "Problem",
    "Result",
    "__version__",
    "build_model",
    "compare_copies",
    "evaluate",
    "example",
    "examples",
    "export",
    "from_tables",
    "generate",
    "read",
    "solve",
]

# Imported on first use, so that a plain solve starts quickly.
_MODULES = {
    "build_model": "modelling",
    "compare_copies": "studies.copies",
    "export": "modelling",
    "generate": "studies.generate",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
