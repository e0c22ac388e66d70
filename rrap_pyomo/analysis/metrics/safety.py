"""A safety function in the terms of IEC 61508, with every term that is needed to check it by hand."""

import math
from typing import Any

from rrap_pyomo.problem.design import Design
from rrap_pyomo.reliability.kinds.safety import VotedGroup
from rrap_pyomo.reliability.safety.barriers import sil_by_architecture, sil_by_capability, sil_by_pfd
from rrap_pyomo.reliability.safety.device import Device
from rrap_pyomo.reliability.safety.equations import Vote

EQUATIONS = "The simplified equations of IEC 61508-6, Annex B, for low demand"
NOT_ASSESSED = "Software, human error, staggered tests, time in bypass and causes that different groups share"

Figures = dict[str, Any]


def safety_figures(design: Design) -> Figures:
    """The function's `sil` is the least that any barrier allows. A barrier with no data is None, and is passed over."""
    pfd, groups = design.unreliability, []
    for subsystem, choice in zip(design.system.subsystems, design.choices, strict=True):
        if any(choice.counts) and isinstance(group := subsystem.kind, VotedGroup):
            vote = group.vote(subsystem.units(), choice.counts, *choice.decisions)
            groups.append({"subsystem": subsystem.name, **_of_group(group, vote)})
    total = math.fsum(group["pfd"] for group in groups)
    trips = math.fsum(group["spurious_trips"] for group in groups)
    sils = {
        "sil_by_pfd": sil_by_pfd(pfd),
        "sil_by_architecture": _least([group["sil_by_architecture"] for group in groups]),
        "sil_by_capability": _least([group["sil_by_capability"] for group in groups]),
    }
    return {
        "pfd": pfd,
        "risk_reduction_factor": 1 / pfd if pfd else None,
        "sil": _least(list(sils.values())),
        **sils,
        "years_between_spurious_trips": 1 / trips if trips else None,
        "voted_groups": [group | {"share": group["pfd"] / total if total else 0.0} for group in groups],
        "equations": EQUATIONS,
        "not_assessed": _not_assessed(groups),
    }


def _of_group(group: VotedGroup, vote: Vote) -> Figures:
    return {
        "component": " + ".join(device.name for device in vote.devices),
        "vote": f"{vote.required}oo{vote.size}",
        "fault_tolerance": vote.fault_tolerance,
        "test_interval": float(vote.test_interval),
        "pfd": min(float(vote.pfd), 1.0),
        "independent_pfd": float(vote.independent_pfd) if vote.has_equations else None,
        "common_cause_pfd": float(vote.common_cause_pfd) if vote.has_equations else None,
        "spurious_trips": vote.trips_a_year,
        "route": group.barriers.route,
        "sil_by_architecture": sil_by_architecture(vote.devices, vote.fault_tolerance, group.barriers.route),
        "sil_by_capability": sil_by_capability(vote.devices),
        "devices": [_of_device(vote, device) for device in vote.devices],
    }


def _of_device(vote: Vote, device: Device) -> Figures:
    beta, beta_detected = vote.betas(device, vote.devices)
    return {
        "component": device.name,
        "units": vote.devices[device],
        "lambda_du": device.undetected,
        "lambda_dd": device.detected,
        "lambda_s": device.safe,
        "mttr": device.mttr,
        "common_cause": beta,
        "common_cause_detected": beta_detected,
        "test_coverage": device.test_coverage,
        "stroke_coverage": device.stroke_coverage,
        "stroke_interval": device.stroke_interval if device.stroke_coverage else None,
        "mean_interval": float(device.mean_interval(vote.test_interval)),
        "independent_rate": vote.independent_rate(device),
        "down_times": [float(vote.down_time(device, i)) for i in range(1, vote.fault_tolerance + 2)],
        "device_type": device.device_type,
        "sff": device.safe_failure_fraction,
        "systematic_capability": device.systematic_capability,
    }


def _least(sils: list[int | None]) -> int | None:
    return min((sil for sil in sils if sil is not None), default=None)


def _not_assessed(groups: list[Figures]) -> str:
    """What is not assessed, as the subject of a sentence: first the barriers that lack data."""
    lacking = []
    if names := [f'"{group["subsystem"]}"' for group in groups if group["sil_by_architecture"] is None]:
        lacking.append(f"the architecture of {', '.join(names)}")
    if names := [
        f'"{group["subsystem"]}"'
        for group in groups
        if any(device["systematic_capability"] is None for device in group["devices"])
    ]:
        lacking.append(f"the systematic capability of {', '.join(names)}")
    text = "; ".join([*lacking, NOT_ASSESSED.lower()])
    return text[0].upper() + text[1:]
