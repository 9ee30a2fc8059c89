"""The rules that need no decisions of their own: time windows, time lags and budgets."""

import math

import numpy as np

from chainsched.bounds.learning.builder import Builder, at_least, at_most
from chainsched.bounds.learning.literals import LARGEST_VALUE, TRUE
from chainsched.bounds.learning.sums import Sum, constant_term, linear
from chainsched.bounds.shop.encoding.members import Members
from chainsched.core.errors import ModelTooLargeError


def add_windows(model: Builder, members: Members, horizon: int) -> None:
    windows = members.tasks.windows
    start, end, length = members.span.at(np.array(list(windows), np.int64))
    limits = np.array(list(windows.values()), np.int64).reshape(-1, 3)
    earliest_end, latest_start, latest_end = limits.clip(-1, horizon).T
    model.add_clauses(at_least(end, earliest_end - length))
    model.add_clauses(at_most(start, latest_start))
    model.add_clauses(at_most(end, latest_end - length))


def add_lags(model: Builder, members: Members, horizon: int) -> None:
    lags = [lag for lag in members.tasks.lags if lag.least > -horizon]
    first, from_end, second, to_end, least = np.array(lags, np.int64).reshape(-1, 5).T
    start, end, length = members.span
    source = np.where(from_end, end[first], start[first])
    target = np.where(to_end, end[second], start[second])
    gap = least + from_end * length[first] - to_end * length[second]
    model.add_edges(source, target, gap, TRUE)


def budget_sums(members: Members) -> list[Sum]:
    """For the budgets that could run out."""
    tasks, sums = members.tasks, []
    for budget, size in enumerate(tasks.budgets):
        uses = {op: [m.uses.get(budget, 0) for m in members.ways[op].modes] for op in tasks.free}
        if sum(map(max, uses.values())) <= size:
            continue
        terms = []
        for op, amounts in uses.items():
            extra = np.array(amounts) - min(amounts)
            if rate := math.gcd(*extra.tolist()):
                if extra.max() // rate >= LARGEST_VALUE:
                    raise ModelTooLargeError("a budget has too many digits for the prover")
                terms.append(linear(members.amount(op, extra // rate), rate))
        least = constant_term(sum(map(min, uses.values())))
        sums.append(Sum(-size, [*terms, least]))
    return sums
