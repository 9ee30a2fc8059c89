from hypothesis import given
from hypothesis import strategies as st

import chainsched
from chainsched.bounds.shop import lagrangian
from chainsched.core.budget import Budget
from chainsched.core.run import Run
from chainsched.problems.shop.bounds import lower_bound
from chainsched.problems.shop.indexed import IndexedShop
from support import enumeration, tiny
from support.cases import quickly


def _refuted_below(instance, ceiling):
    run = Run.begin(Budget(), 0, None)
    run.offer(ceiling, lambda: None)
    lagrangian.raise_bound(IndexedShop(instance), run, 2000)
    assert not run.best.refuted
    return run.best.bound


@given(st.one_of(tiny.shops(), tiny.flow_shops()))
def test_the_lagrangian_bound_never_passes_the_optimum(instance):
    best = enumeration.shop(instance)
    assert _refuted_below(instance, 2 * best + 1) <= best + 1e-9


def test_the_lagrangian_bound_sees_more_than_the_stage_bound():
    instance = chainsched.generate("shop", kind="flow", jobs=20, cells=8, machines=3)
    assert _refuted_below(instance, quickly(instance).objective) > lower_bound(
        IndexedShop(instance)
    )
