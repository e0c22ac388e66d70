"""Problems whose unit reliabilities are decisions."""

import math
import random

BENCHMARKS = [
    "venkateswarlu",
    "rrap-series",
    "rrap-bridge",
    "rrap-series-parallel",
    "overspeed",
    "pharmaceutical",
    "rrap-series-20",
]


def generated_series(size, seed):
    """The benchmarks' curves with random constants, and limits that allow about 2.6 units a subsystem."""
    rng = random.Random(seed)
    rows = [
        {
            "subsystem": f"s{i}",
            "reliability_min": 0.5,
            "reliability_max": 0.999999,
            "alpha": rng.randint(10, 300) * 1e-7,
            "volume": rng.randint(1, 5),
            "weight": rng.randint(6, 10),
        }
        for i in range(size)
    ]
    volume, weight = (sum(row[name] for row in rows) for name in ("volume", "weight"))
    limits = [
        {"resource": "volume", "limit": round(volume * 2.6**2), "formula": "volume*n^2"},
        {"resource": "cost", "limit": 60 * size, "formula": "alpha*(-mission_time/ln(r))^1.5*(n+exp(n/4))"},
        {"resource": "weight", "limit": round(weight * 2.6 * math.exp(2.6 / 4)), "formula": "weight*n*exp(n/4)"},
    ]
    return {"components": rows, "limits": limits, "settings": {"max_units": 10, "mission_time": 1000}}
