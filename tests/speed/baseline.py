"""A strong baseline for series systems: the multiple-choice knapsack model, for HiGHS and for SCIP.

It has a binary for each undominated option whose own loss is no more than the optimum. The objective is scaled so that
the optimum is 1e6, which keeps the solvers' tolerances small beside it. Only the solver's own run is timed.
"""

import importlib.util
import time
from typing import NamedTuple

import highspy
import numpy as np

from rrap_pyomo.inputs import data_of
from rrap_pyomo.presolve.menus import build_menus

SCALE = 1e6
GAP = 1e-9  # that of our own proofs


class Model(NamedTuple):
    owner: np.ndarray
    cost: np.ndarray  # -ln R, in millionths of the optimum
    usage: np.ndarray  # [option, resource]
    limits: np.ndarray


class Solved(NamedTuple):
    seconds: float
    is_proven: bool
    objective: float  # over the optimum


def model_of(problem, optimum):
    system = data_of(problem).system
    menus = [menu[menu.loss <= optimum * (1 + GAP)] for menu in build_menus(system, "undominated")]
    return Model(
        np.repeat(np.arange(len(menus)), [len(menu) for menu in menus]),
        np.concatenate([menu.loss for menu in menus]) * (SCALE / optimum),
        np.concatenate([menu.usage for menu in menus]),
        np.array([resource.limit for resource in system.resources]),
    )


def by_highs(model, seconds):
    highs, (options, resources) = highspy.Highs(), model.usage.shape
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": GAP, "time_limit": float(seconds)}.items():
        highs.setOptionValue(name, value)
    everyone, ones = np.arange(options, dtype=np.int32), np.ones(options)
    highs.addVars(options, 0 * ones, ones)
    highs.changeColsCost(options, everyone, model.cost)
    highs.changeColsIntegrality(options, everyone, np.ones(options, dtype=np.uint8))
    starts = np.unique(model.owner, return_index=True)[1].astype(np.int32)
    highs.addRows(len(starts), ones[: len(starts)], ones[: len(starts)], options, starts, everyone, ones)
    for j in range(resources):
        highs.addRow(-np.inf, model.limits[j], options, everyone, model.usage[:, j].copy())
    start = time.perf_counter()
    highs.run()
    is_proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Solved(time.perf_counter() - start, is_proven, highs.getObjectiveValue() / SCALE)


def by_scip(model, seconds):
    import pyscipopt

    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.setParams({"limits/gap": GAP, "limits/time": seconds})
    chosen = np.array([scip.addVar(vtype="B", obj=cost) for cost in model.cost.tolist()], dtype=object)
    for own in np.split(chosen, np.unique(model.owner, return_index=True)[1][1:]):
        scip.addCons(pyscipopt.quicksum(own) == 1)
    for amounts, limit in zip(model.usage.T.tolist(), model.limits.tolist(), strict=True):
        scip.addCons(pyscipopt.quicksum(a * x for a, x in zip(amounts, chosen, strict=True)) <= limit)
    start = time.perf_counter()
    scip.optimize()
    return Solved(
        time.perf_counter() - start, scip.getStatus() in ("optimal", "gaplimit"), scip.getPrimalbound() / SCALE
    )


SOLVERS = {"HiGHS": by_highs} | ({"SCIP": by_scip} if importlib.util.find_spec("pyscipopt") else {})
