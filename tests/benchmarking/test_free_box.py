import pickle

import numpy as np
import pytest
from benchmarking.samples import OPTIMUM, plant

import rrap_pyomo as rrap


def test_the_box_alone_has_no_budget_and_can_be_sent_to_another_process():
    box = pickle.loads(pickle.dumps(rrap.box(plant())))
    reliability, violation = box.evaluate(np.tile([2, 3], (20_000, 1)))
    assert (box.evaluations_left, reliability[-1], violation.max()) == (None, pytest.approx(OPTIMUM), 0)
    assert box.decode([2, 3]) == rrap.solve(plant()).design
    assert len(rrap.box("fyffe", "slots").names) == 14 * 6
    with pytest.raises(rrap.InputError, match="not an encoding"):
        rrap.box(plant(), "bits")


def test_a_violation_has_the_size_that_the_docs_give():
    def violation(problem, x):
        return rrap.box(problem).evaluate(x)[1][0]

    assert violation(plant(), [3, 4]) == pytest.approx((10 - 7) / 7)
    assert violation(plant(), [-1, 1]) == 1 + 2
    assert violation(
        plant(rules=[{"rule": '2*units(subsystem="pump") + units(subsystem="valve") <= 4'}]), [2, 3]
    ) == pytest.approx(3 / 2)
    cheapest = plant().replace(minimize="cost", target=0.9)
    assert violation(cheapest, [1, 1]) == pytest.approx(np.log(np.log(0.72) / np.log(0.9)))
