"""The features of a shop that each search, bound, model, decoder and checker says it takes.

A *feature* is an optional key of the instance, or a term of its objective. What is not declared is
refused, so a new rule cannot reach a bound or a model that would ignore it and give a false proof.
"""

import functools
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, ParamSpec, Protocol, TypeVar, cast

from chainsched.core.errors import InputError, MethodError

P = ParamSpec("P")
R = TypeVar("R")

Features = Mapping[str, str]
"""Each feature that an instance uses, with its first place there."""

# These sets never grow. What takes a new rule names it beside one of them.
REPORTING = ("due", "weight")
"""What even a method that knows only the makespan can take."""
PLAIN = (*REPORTING, "clock", "family", "unbroken", "crews")
"""Alone, these change nothing in a schedule."""
FLOOR = (
    *PLAIN,
    *("objective", "makespan", "tardiness", "max_tardiness", "late_jobs", "flow_time"),
    *("setup_time", "setup", "changeovers", "shifts", "downtime", "wait", "after", "needs"),
    *("now", "fixed"),
)
RULES = (
    *("modes", "budgets", "cost", "crew_shifts", "downtime.crew", "release", "deadline", "pin"),
    *("max_wait", "no_wait", "links", "blocking", "permutation", "earliness", "earliness_weight"),
)
"""The further rules. With most of them a schedule need not exist, or an early start may not pay."""


class HasFeatures(Protocol):
    """A shop, or an indexed form of one."""

    def features(self) -> Features: ...


def takes(*features: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Declare the features of a function, or a constructor, whose first argument is a shop."""

    def declare(function: Callable[P, R]) -> Callable[P, R]:
        @functools.wraps(function)
        def checked(*given: P.args, **named: P.kwargs) -> R:
            shop = cast(HasFeatures, given[1 if function.__name__ == "__init__" else 0])
            owner = f"{function.__module__}.{function.__qualname__}"
            refuse_features(shop.features(), declared(checked), owner, MethodError)
            return function(*given, **named)

        vars(checked)["features"] = features
        return checked

    return declare


def declared(part: Any) -> tuple[str, ...]:
    """The features that a function or a class takes: none, unless it says so."""
    function = vars(part).get("__init__") if isinstance(part, type) else part
    return getattr(function, "features", ())


def taken_by_all(first: Any, *others: Any) -> tuple[str, ...]:
    """For a method that is made of several parts."""
    return tuple(name for name in declared(first) if all(name in declared(part) for part in others))


def can_take(part: Any, shop: HasFeatures) -> bool:
    return shop.features().keys() <= set(declared(part))


def has_further_rules(shop: HasFeatures) -> bool:
    """An operation's release does not count, since every part of the floor takes it."""
    return not shop.features().keys() <= {*FLOOR, "release"}


def first_taking(parts: Iterable[R], shop: HasFeatures, owner: str) -> R:
    """The first part that takes all of the shop's features. The last one should take the most."""
    for part in parts:
        if can_take(part, shop):
            break
    refuse_features(shop.features(), declared(part), owner, MethodError)
    return part


def refuse_features(
    used: Features, allowed: Collection[str], owner: str, error: type[InputError] = InputError
) -> None:
    refused = {feature: place for feature, place in used.items() if feature not in allowed}
    if "objective" in refused:  # That says it all, without its terms.
        refused = {key: at for key, at in refused.items() if not at.startswith("objective.")}
    if refused:
        names = ", ".join(f'"{feature}"' for feature in refused)
        raise error(f"{owner} does not take {names}", next(iter(refused.values())))
