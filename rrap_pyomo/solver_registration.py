"""Making `pyo.SolverFactory("rrap")` work whichever package is imported first, without importing Pyomo for it.

Importing Pyomo takes longer than most solves, and Pyomo has no entry point for the solvers of other packages.
"""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

_FACTORY_MODULE = "pyomo.opt.base.solvers"


def register_solver() -> None:
    """Register the solver now if Pyomo has been imported, and else as soon as it is."""
    if _FACTORY_MODULE in sys.modules:
        _register(sys.modules[_FACTORY_MODULE])
    else:
        sys.meta_path.insert(0, _RegisterOnImport())


def _register(module: ModuleType) -> None:
    module.SolverFactory.register("rrap", doc="rrap.solve, for models that hold blocks of rrap_pyomo")(_new_solver)


def _new_solver(**keywords: Any) -> Any:
    from rrap_pyomo.solver_plugin import RrapSolver

    return RrapSolver(**keywords)


class _RegisterOnImport:
    """An import hook that lets Python load Pyomo's factory as usual, and then registers the solver in it."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target) if name == _FACTORY_MODULE else None
        if spec is None or spec.loader is None:
            return None
        load = spec.loader.exec_module

        def load_and_register(module: ModuleType) -> None:
            load(module)
            _register(module)

        spec.loader.exec_module = load_and_register  # type: ignore[method-assign]
        return spec
