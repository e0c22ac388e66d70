import math

from rrap_pyomo.problem.incumbent import Incumbent
from rrap_pyomo.problem.run import Run


def test_a_step_prunes_down_to_the_next_multiple_even_under_a_start_that_is_none():
    on_grid, off_grid = Incumbent(Run(), step=10.0), Incumbent(Run(), step=10.0)
    on_grid.offer("design", 30.0)
    off_grid.offer(None, 31.0)
    assert 20 < on_grid.wanted < 21
    assert 30 < off_grid.wanted < 31


def test_a_search_that_prunes_by_a_gap_proves_only_that_gap_but_a_relaxation_may_prove_more():
    incumbent = Incumbent(Run(gap=0.1))
    incumbent.offer("design", 100.0)
    incumbent.rule_out(math.inf)
    assert incumbent.is_done
    assert 90 <= incumbent.bound < 91
    incumbent.raise_bound(100.0)
    assert incumbent.bound == 100


def test_a_search_that_ends_with_no_solution_proves_that_there_is_none():
    incumbent = Incumbent(Run(), ceiling=5.0)
    assert not incumbent.offer("too dear", 6.0)
    incumbent.rule_out(5.0)
    assert not incumbent.is_done
    incumbent.rule_out(5.1)
    assert incumbent.bound == math.inf
