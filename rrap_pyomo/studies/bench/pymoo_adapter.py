"""Any single-objective pymoo algorithm as a heuristic. pymoo is imported only when one is named."""

import copy
import inspect
import pkgutil
import re
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.studies.bench.meter import SearchBox

_ALGORITHMS = "pymoo.algorithms.soo.nonconvex"
_WORST_OBJECTIVE = 1e30  # for a reliability of 0: pymoo's operators do arithmetic on objectives


def is_pymoo_algorithm(thing: Any) -> bool:
    """Whether it is an algorithm or its class. If pymoo is not loaded, nothing can be."""
    module = sys.modules.get("pymoo.core.algorithm")
    kind = thing if isinstance(thing, type) else type(thing)
    return module is not None and issubclass(kind, module.Algorithm | module.MetaAlgorithm)


def pymoo_class(name: str) -> type:
    """The single-objective algorithm of this name, in any case."""
    try:
        package = import_module(_ALGORITHMS)
    except ImportError:
        raise InputError(f'"pymoo:{name}" needs pymoo.', 'Install it with: pip install "rrap-pyomo[pymoo]"') from None
    # Sources are searched because importing them all is slow, and some need packages that may be missing.
    homes = {
        found: f"{_ALGORITHMS}.{module.name}"
        for module in pkgutil.iter_modules(package.__path__)
        for found in re.findall(
            r"^class (\w+)\((?!\w*(?:Survival|Selection|Output|Termination|Criterion)\))",
            Path(package.__path__[0], f"{module.name}.py").read_text("utf-8"),
            re.MULTILINE,
        )
    }
    spelled = next((each for each in homes if each.casefold() == name.casefold()), None)
    if spelled is None:
        fix = f"Use one of {', '.join(sorted(homes))}, or name any other as module:attribute."
        raise InputError(f'pymoo has no single-objective algorithm "{name}".', fix)
    try:
        found: type = getattr(import_module(homes[spelled]), spelled)
    except Exception as error:
        raise InputError(f"pymoo cannot load {spelled}: {error}") from None
    return found


def constructor_names(kind: type) -> set[str]:
    """pymoo's constructors swallow unknown keywords, so a misspelt one must be caught here."""
    signatures = [inspect.signature(vars(base)["__init__"]) for base in kind.__mro__[:-1] if "__init__" in vars(base)]
    named = (each for signature in signatures for each in list(signature.parameters.values())[1:])
    return {each.name for each in named if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)}


def run_pymoo(algorithm: Any, box: SearchBox, rng: np.random.Generator) -> None:
    """Minimise the box's objective under the one constraint violation <= 0, until the budget ends the run.

    The variables are real, with the box's bounds, and the box rounds the integer ones.
    """
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination

    class BoxProblem(Problem):
        def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            scores = box.score(np.clip(np.asarray(X, dtype=float), box.lower, box.upper))
            out["F"], out["G"] = np.minimum(scores.objective, _WORST_OBJECTIVE), scores.violation

    # Some algorithms divide by a variable's range.
    upper = np.where(box.upper > box.lower, box.upper, box.lower + 0.25)
    problem = BoxProblem(n_var=len(upper), n_obj=1, n_ieq_constr=1, xl=box.lower, xu=upper)
    algorithm = copy.deepcopy(algorithm)
    algorithm.setup(problem, termination=NoTermination(), seed=int(rng.integers(1, 2**31)))
    algorithm.run()
