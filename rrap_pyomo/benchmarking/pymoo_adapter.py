"""Any pymoo algorithm as a heuristic. pymoo is imported only when one is named."""

import copy
import inspect
import pkgutil
import re
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from rrap_pyomo.benchmarking.views import Box, FrontBox
from rrap_pyomo.errors import InputError
from rrap_pyomo.reliability.chance import Floats

_SINGLE, _MULTI = "pymoo.algorithms.soo.nonconvex", "pymoo.algorithms.moo"
# In pymoo's source, a class of these modules is an algorithm unless it derives from one of these helpers.
_CLASS = re.compile(
    r"^class (\w+)\((?![\w, ]*(?:Survival|Selection|Output|Termination|Criterion|Crowding|ABC)\))", re.M
)
_WORST_OBJECTIVE = 1e30  # for a reliability of 0: pymoo's operators do arithmetic on objectives
_PENALTY = 1e16  # above any amount that a feasible design is likely to use
_PARTITIONS = {2: 99, 3: 12}  # 100 and 91 reference directions, near the population of 100 that NSGA2 has


def is_pymoo_algorithm(thing: Any) -> bool:
    """Whether it is an algorithm or its class. If pymoo is not loaded, nothing can be."""
    module = sys.modules.get("pymoo.core.algorithm")
    return module is not None and issubclass(_class_of(thing), module.Algorithm | module.MetaAlgorithm)


def is_multi_objective(algorithm: Any) -> bool | None:
    """Whether the algorithm is of pymoo's multi-objective family. None if it is of neither family."""
    homes = (base.__module__ for base in _class_of(algorithm).__mro__)
    return next((home.startswith(_MULTI) for home in homes if home.startswith((_SINGLE, _MULTI))), None)


def _class_of(thing: Any) -> type:
    return thing if isinstance(thing, type) else type(thing)


def pymoo_class(name: str, has_objectives: bool) -> type:
    """The algorithm of this name, in any case."""
    try:
        single, multi = _homes(_SINGLE), _homes(_MULTI)
    except ImportError:
        raise InputError(f'"pymoo:{name}" needs pymoo.', "Install it with: pip install pymoo") from None
    homes = single | multi if has_objectives else single
    spelled = next((each for each in single | multi if each.casefold() == name.casefold()), None)
    if spelled is None or spelled not in homes:
        fix = f"one of {', '.join(sorted(multi if has_objectives else single))}, or name any other as module:attribute."
        if spelled is None:
            raise InputError(f'pymoo has no algorithm "{name}".', f"Use {fix}")
        raise InputError(f"{spelled} is multi-objective.", f"Give objectives, such as reliability,cost. Or use {fix}")
    try:
        found: type = getattr(import_module(homes[spelled]), spelled)
    except Exception as error:
        raise InputError(f"pymoo cannot load {spelled}: {error}") from None
    return found


def _homes(package: str) -> dict[str, str]:
    """The module of each algorithm, by reading the source: importing them all is slow, and some imports fail."""
    folder = import_module(package).__path__[0]
    return {
        found: f"{package}.{module.name}"
        for module in pkgutil.iter_modules([folder])
        for found in _CLASS.findall(Path(folder, f"{module.name}.py").read_text("utf-8"))
    }


def constructor_names(kind: type) -> set[str]:
    """The keywords of a pymoo class. It swallows unknown ones, so a misspelt one must be caught with these."""
    signatures = [inspect.signature(vars(base)["__init__"]) for base in kind.__mro__[:-1] if "__init__" in vars(base)]
    named = (each for signature in signatures for each in list(signature.parameters.values())[1:])
    return {each.name for each in named if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)}


def constructed(kind: type, params: dict[str, Any], objectives: int) -> Any:
    """An algorithm of this class. If it needs reference directions and is given none, it gets evenly spaced ones."""
    params = params | {name: np.array(params[name]) for name in ("ref_dirs", "ref_points") if name in params}
    if objectives > 1 and "ref_dirs" in inspect.signature(kind).parameters and "ref_dirs" not in params:
        from pymoo.util.ref_dirs import get_reference_directions

        params["ref_dirs"] = get_reference_directions("uniform", objectives, n_partitions=_PARTITIONS[objectives])
    return kind(**params)


def run_pymoo(algorithm: Any, box: Box, rng: np.random.Generator) -> None:
    """Minimise the box's objectives under the one constraint violation <= 0, until the budget ends the run.

    The variables are real, with the box's bounds, and the box rounds the integer ones.
    """
    seed = int(rng.integers(1, 2**31))
    try:
        running = _set_up(algorithm, box, seed, constrained=True)
    except AssertionError:  # how MOEAD and a few others refuse constraints
        running = _set_up(algorithm, box, seed, constrained=False)
    running.run()


def _set_up(algorithm: Any, box: Box, seed: int, constrained: bool) -> Any:
    """A copy of the algorithm, ready to run on the box.

    If not `constrained`, an infeasible point is worse than all feasible ones, and worse the more it violates.
    """
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination

    several = box if isinstance(box, FrontBox) and is_multi_objective(algorithm) is not False else None

    def evaluated(X: Floats) -> tuple[Floats, Floats]:
        if several:
            return several.evaluate_objectives(X)
        scores = box.score(X)
        return scores.objective[:, None], scores.violation

    class BoxProblem(Problem):
        def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            values, violation = evaluated(np.clip(np.asarray(X, dtype=float), box.lower, box.upper))
            out["F"] = np.fmin(values, _WORST_OBJECTIVE)
            if constrained:
                out["G"] = violation
            else:
                out["F"][violation > 0] = _PENALTY * (1 + violation[violation > 0, None])

    # Some algorithms divide by a variable's range.
    upper = np.where(box.upper > box.lower, box.upper, box.lower + 0.25)
    count = len(several.objectives) if several else 1
    problem = BoxProblem(n_var=len(upper), n_obj=count, n_ieq_constr=int(constrained), xl=box.lower, xu=upper)
    termination = NoTermination()
    if several and box.evaluations_left:  # RVEA paces itself by this; the box still ends the run first
        termination = ("n_eval", box.evaluations_left + (getattr(algorithm, "pop_size", None) or 0))
    return copy.deepcopy(algorithm).setup(problem, termination=termination, seed=seed)
