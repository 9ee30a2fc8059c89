import math
import os
import subprocess
import sys
import time
from fractions import Fraction

import highspy
import numpy as np
import pytest

import chainsched
from chainsched import catalog
from chainsched.core.budget import Budget
from chainsched.core.run import Run
from chainsched.formulations import backend
from chainsched.formulations.messages import Request
from chainsched.formulations.runner import run_model, solve_part
from chainsched.formulations.shop.models import whole_model
from chainsched.problems.registry import problem_named
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.indexed import IndexedShop
from support.cases import ONE_OF_EACH, OPTIMA, case, quickly, shop
from support.models import Misbehaving


@pytest.mark.parametrize("name", [*ONE_OF_EACH, "shop-open-small", "shop-hybrid-flow-small"])
def test_highs_accepts_the_start(name):
    """With no nodes to search, the first solution that HiGHS reports can only be the start."""
    instance = case(name)
    start = quickly(instance, iterations=10)
    model = catalog.entry_of(instance.problem).model(
        problem_named(instance.problem).index(instance), start.solution
    )
    updates = []
    run_model(model, Run.begin(Budget(iterations=1), 0, None), updates.append)
    first = next(update.solution for update in updates if update.solution)
    assert chainsched.verify(instance, first).objective <= start.objective + 1e-9


def test_the_deadline_holds_while_a_model_is_built():
    """Building would take an hour."""
    found, outcome = solve_part(Misbehaving(time.sleep, 3600), Run.begin(Budget(1.5), 0, None))
    assert (found, outcome.status) == (None, "stopped")


def test_a_dying_solver_is_an_error_and_the_next_solve_works():
    with pytest.raises(chainsched.SolverError, match="status 9"):
        solve_part(Misbehaving(os._exit, 9), Run.begin(Budget(60), 0, None))
    assert chainsched.solve(case("negotiation-two-orders"), "exact", 60).objective == 569


def test_a_model_too_large_is_refused_before_it_is_built():
    with pytest.raises(chainsched.ModelTooLargeError, match="auto, search and lns"):
        chainsched.solve(chainsched.generate("shop", jobs=500, cells=10), "exact")


def test_times_with_many_decimals_are_still_proven():
    """Johnson's rule gives J2, J1: 1/3 + 2 + 1/7, as long as B never waits for J1."""
    instance = shop({"A": 1, "B": 1}, [{"A": 2}, {"B": 1 / 7}], [{"A": 1 / 3}, {"B": 1.5}])
    result = chainsched.solve(instance, "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(1 / 3 + 2 + 1 / 7))


@pytest.mark.parametrize("name", ["shop-open-small", "negotiation-two-orders"])
@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_exported_model_has_the_same_optimum(name, suffix, tmp_path, caplog):
    chainsched.write(case(name), file := tmp_path / f"model.{suffix}")
    assert not caplog.records
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(file))
    highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(OPTIMA[name], rel=1e-4)


def test_a_proof_from_a_start_does_not_rest_on_presolve(monkeypatch):
    """This presolve throws the model away, and HiGHS then calls its start optimal."""

    class FaultyPresolve(highspy.Highs):
        def run(self):
            if self.getOptions().presolve != "off":
                start = np.array(self.getSolution().col_value)
                self.changeColsBounds(len(start), np.arange(len(start)), start, start)
            return super().run()

    highspy.Highs.resetGlobalScheduler(True)  # An earlier test may have fixed the thread count.
    monkeypatch.setattr(highspy, "Highs", FaultyPresolve)
    instance = shop({"A": 1, "B": 1}, [{"A": 3}, {"B": 1}], [{"A": 1}, {"B": 3}])
    times = [("J1", 1, "A", 0, 3), ("J1", 2, "B", 3, 4), ("J2", 1, "A", 3, 4), ("J2", 2, "B", 4, 7)]
    keys = ("job", "step", "cell", "start", "end")
    rows = [dict(zip(keys, row, strict=True), machine=1) for row in times]
    model = whole_model(IndexedShop(instance), ShopSolution.parse({"operations": rows}))

    def last_bound(cuts):
        updates = []
        backend.solve(Request(model, 600, None, 0, Fraction(1), cuts), updates.append)
        return math.ceil(max(update.bound for update in updates if update.bound is not None))

    assert (last_bound(cuts=None), last_bound(cuts=())) == (7, 5)


def test_the_solver_loads_scipys_statistics_only_if_they_are_used():
    code = (
        "import sys, chainsched.formulations.backend; print('scipy.stats' in sys.modules); "
        "from pyomo.common.dependencies import scipy; print(scipy.stats.norm.cdf(0))"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.split() == ["False", "0.5"]
