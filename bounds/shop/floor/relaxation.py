"""The Lagrangian bound at given multipliers, for time buckets of one width."""

import math

import numpy as np

from chainsched.bounds.shop.floor.routes import ResourceModel
from chainsched.bounds.shop.floor.subproblems import (
    DualCosts,
    Offer,
    Tables,
    measure,
    solve_subproblems,
)
from chainsched.bounds.time_indexed.ascent import Evaluation
from chainsched.core.numbers import Array, rounding_slack
from chainsched.kernels.calendars import Head
from chainsched.kernels.records import grid
from chainsched.problems.shop.floor.bounds import Least
from chainsched.problems.tasks.calendar import FOREVER


class Relaxation:
    """Work is charged its dual cost, and the open capacity before the makespan is credited.

    The terms that are neither sums over jobs nor the makespan stay at their ``least``.
    """

    def __init__(self, model: ResourceModel, least: Least, horizon: int, width: int) -> None:
        floor, costs = model.floor, model.floor.costs
        self._model, self._width = model, width
        self.shape, self.loose_arcs = (len(model.units), -(-horizon // width)), np.zeros((0, 2))
        self._edges = floor.now + width * np.arange(self.shape[1] + 1)
        calendars = range(len(model.routes.calendars.heads))
        opened = [[*self._work(calendar, self._edges), FOREVER] for calendar in calendars]
        self._opened = np.array(opened)
        self._bundle_ticks = np.diff(self._opened[model.bundle_calendar, :-1])
        self._capacity = self._open_capacity()
        rows = [(bundle, *pair) for needs, bundle in model.bundles.items() for pair in needs]
        self._bundle, self._resource, self._count = np.array(rows).T

        steps, slots = len(model.routes.steps), self.shape[1] + 2
        offers = grid(Offer, steps, slots)
        self._tables = Tables(np.zeros((steps, slots)), offers, np.zeros(steps, np.int64))
        first = floor.now + width * np.arange(-1, slots - 1)
        too_soon = np.append(first[1:] <= least.makespan, False)
        self._makespan_cost = np.where(
            too_soon, math.inf, costs.makespan * np.maximum(first, least.makespan)
        )
        ended = (job for job in range(floor.jobs) if floor.endings(job)[-1] in floor.fixed_ops)
        parts = [costs.of_job(job, least.complete[job]) for job in ended]
        parts += [costs.max_tardiness * least.worst, costs.setup_time * least.setups]
        self._constant, self._constant_terms = math.fsum(parts), math.fsum(map(abs, parts))

    def _work(self, calendar: int, moments: Array) -> Array:
        work = np.zeros(len(moments), np.int64)
        if self._model.routes.calendars.heads[Head.buckets][calendar]:
            measure(self._model.routes, calendar, moments, work)
        return work

    def _open_capacity(self) -> Array:
        """The capacity in ticks, by resource and bucket."""
        available = np.zeros(self.shape)
        for resource, calendar, units, held in self._model.supplies:
            opened = self._opened[calendar, :-1]
            available[resource] += units * np.diff(opened)
            for start, end, count in held:
                interval = self._work(calendar, np.array([start, end]))
                available[resource] -= count * np.diff(opened.clip(*interval))
        capacity: Array = np.minimum(available, self._width * np.array(self._model.units)[:, None])
        return capacity

    def evaluate(self, multipliers: Array, arc_multipliers: Array) -> Evaluation:
        """``multipliers`` are those of a tick, by resource and bucket. None may be negative."""
        model, buckets = self._model, self.shape[1]
        per_tick, running, use = np.zeros((3, len(model.bundles), buckets + 1))
        np.add.at(
            per_tick[:, :-1], self._bundle, self._count[:, None] * multipliers[self._resource]
        )
        np.cumsum(per_tick[:, :-1] * self._bundle_ticks, axis=1, out=running[:, 1:])
        credit = np.append(0, (multipliers * self._capacity).sum(axis=0).cumsum())
        # The buckets that may have begun, if the schedule ends in each slot.
        begun = (np.arange(buckets + 2) - (self._width == 1)).clip(0, buckets)
        totals = self._makespan_cost - credit[begun]
        self._tables.below.fill(0)
        duals = DualCosts(model.floor.now, self._width, self._opened, per_tick, running)
        slot = solve_subproblems(model.routes, duals, self._tables, totals, use)

        excess = np.zeros(self.shape)
        excess[:, : begun[slot]] = -self._capacity[:, : begun[slot]]
        np.add.at(excess, self._resource, self._count[:, None] * use[self._bundle, :-1])
        steps = len(model.routes.steps)
        terms = abs(totals[slot]) + 2 * credit[-1] + self._constant_terms + steps * running.max()
        error = rounding_slack(float(terms)) * (1 + (steps + buckets) / 100)
        return Evaluation(float(totals[slot]) + self._constant - error, excess, arc_multipliers)
