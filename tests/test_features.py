"""A rule reaches only the parts that have declared it, so it can never give a false proof."""

import importlib
import inspect
import pkgutil
from typing import ClassVar

import pytest

import chainsched
from chainsched.formulations.base import Formulation
from chainsched.heuristics.decoder import Decoder
from chainsched.heuristics.shop.ours.floor import operators
from chainsched.heuristics.shop.ours.floor.decoder import FloorDecoder
from chainsched.hybrid import floor as hybrid
from chainsched.problems.shop import Job, Operation, Shop
from chainsched.problems.shop.floor import checker
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.tasks import dispatch
from chainsched.problems.tasks.features import declared
from support.cases import quickly, shop
from support.methods import runnable

TWO_JOBS = shop({"A": 1}, [{"A": 2}], [{"A": 3}])
REFUSED = 'does not take "overlap"'


class ShopWithNewRule(Shop):
    """Were operations to overlap, every bound that adds up a machine's work would be false."""

    overlap: bool = False
    floor_defaults: ClassVar[dict] = Shop.floor_defaults | {"overlap": False}


NEW = ShopWithNewRule.parse(TWO_JOBS.to_dict() | {"overlap": True})


def bounds_models_and_decoders():
    """Found by their kind or name, so that a new one is tested too."""
    entries = {"raise_bound", "lower_bound", "objective_step", "whole_model", "exact", "refute"}
    for layer in ("problems", "bounds", "formulations", "heuristics"):
        package = importlib.import_module(f"chainsched.{layer}.shop")
        for listed in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            module = importlib.import_module(listed.name)
            for name, part in vars(module).items():
                kind = isinstance(part, type) and issubclass(part, Formulation | Decoder)
                defined_here = getattr(part, "__module__", None) == listed.name
                if defined_here and (kind or name in entries) and not listed.name.endswith("kinds"):
                    yield pytest.param(part, id=f"{listed.name}.{name}")


@pytest.mark.parametrize("part", list(bounds_models_and_decoders()))
def test_a_bound_model_or_decoder_refuses_what_it_has_not_declared(part):
    first, *others = inspect.signature(part).parameters.values()
    given = NEW if first.annotation is Shop else IndexedShop(NEW)
    with pytest.raises(chainsched.MethodError, match=REFUSED):
        part(given, *[None for other in others if other.default is other.empty])


@pytest.mark.parametrize("method", runnable("shop"))
def test_every_method_refuses_a_new_rule_by_name(method):
    with pytest.raises(chainsched.MethodError, match=REFUSED):
        quickly(NEW, method)


def test_the_checker_refuses_a_rule_that_it_does_not_check():
    with pytest.raises(chainsched.MethodError, match=REFUSED):
        chainsched.verify(NEW, quickly(TWO_JOBS).solution)


def test_auto_searches_without_the_bounds_that_do_not_take_a_rule(monkeypatch):
    taught = [IndexedFloor.__init__, checker.check, dispatch.try_dispatch, FloorDecoder.__init__]
    for part in (*taught, operators.search, hybrid.search, hybrid.auto):
        monkeypatch.setattr(part, "features", (*declared(part), "overlap"))
    assert quickly(TWO_JOBS, "auto").bound == 5
    result = quickly(NEW, "auto")
    assert (result.status, result.objective, result.bound) == ("feasible", 5, 0)
    with pytest.raises(chainsched.MethodError, match=f"exact {REFUSED}"):
        quickly(NEW, "exact")


@pytest.mark.parametrize(
    ("record", "basic"),
    [
        (Shop, {"format", "problem", "name", "routing", "cells", "jobs"}),
        (Job, {"name", "release", "operations"}),
        (Operation, {"times"}),
    ],
)
def test_every_further_key_is_a_feature_or_a_label(record, basic):
    assert set(record.model_fields) == {*basic, *record.floor_defaults, *record.labels}


def test_methods_shows_what_each_takes(cli):
    methods = chainsched.methods("shop")
    assert methods["ga"].features == ("due", "weight")
    for name in ("auto", "exact", "search", "lns", "refute", "cpsat", "dispatch"):
        assert {"shifts", "tardiness", "fixed"} < set(methods[name].features)
    assert "paper A's GA\n      takes: due, weight\n" in cli("methods", "shop")[1]
