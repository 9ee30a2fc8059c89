"""The Lagrangian bound at given prices, for moments of one width."""

import math

import numpy as np

from chainsched.bounds.shop.floor.routes import Market
from chainsched.bounds.shop.floor.subproblems import DualCosts, Offer, Tables, measure, rent
from chainsched.bounds.time_indexed.ascent import Evaluation
from chainsched.core.numbers import Array, rounding_slack
from chainsched.kernels.calendars import Head
from chainsched.kernels.records import grid
from chainsched.problems.shop.floor.bounds import Least
from chainsched.problems.shop.floor.calendar import FOREVER


class Relaxation:
    """Operations rent the resources, which earn their price at each open tick before the makespan.

    The terms that are neither sums over jobs nor the makespan stay at their ``least``.
    """

    def __init__(self, market: Market, least: Least, horizon: int, width: int) -> None:
        floor, costs = market.floor, market.floor.costs
        self._market, self._width = market, width
        self.shape, self.loose_arcs = (len(market.units), -(-horizon // width)), np.zeros((0, 2))
        self._edges = floor.now + width * np.arange(self.shape[1] + 1)
        calendars = range(len(market.routes.calendars.heads))
        self._opened = np.array([[*self._work(own, self._edges), FOREVER] for own in calendars])
        self._bundle_ticks = np.diff(self._opened[market.bundle_calendar, :-1])
        self._capacity = self._offered()
        rows = [(bundle, *pair) for rented, bundle in market.bundles.items() for pair in rented]
        self._bundle, self._resource, self._count = np.array(rows).T

        steps, slots = len(market.routes.steps), self.shape[1] + 2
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
        if self._market.routes.calendars.heads[Head.buckets][calendar]:
            measure(self._market.routes, calendar, moments, work)
        return work

    def _offered(self) -> Array:
        """The ticks on offer, by resource and moment."""
        offered = np.zeros(self.shape)
        for resource, calendar, units, held in self._market.supplies:
            opened = self._opened[calendar, :-1]
            offered[resource] += units * np.diff(opened)
            for start, end, count in held:
                spell = self._work(calendar, np.array([start, end]))
                offered[resource] -= count * np.diff(opened.clip(*spell))
        capacity: Array = np.minimum(offered, self._width * np.array(self._market.units)[:, None])
        return capacity

    def evaluate(self, multipliers: Array, arc_multipliers: Array) -> Evaluation:
        """``multipliers`` are those of a tick, by resource and moment. No price may be negative."""
        market, moments = self._market, self.shape[1]
        price, running, use = np.zeros((3, len(market.bundles), moments + 1))
        np.add.at(price[:, :-1], self._bundle, self._count[:, None] * multipliers[self._resource])
        np.cumsum(price[:, :-1] * self._bundle_ticks, axis=1, out=running[:, 1:])
        earned = np.append(0, (multipliers * self._capacity).sum(axis=0).cumsum())
        # The moments that may have begun, if the schedule ends in each slot.
        begun = (np.arange(moments + 2) - (self._width == 1)).clip(0, moments)
        totals = self._makespan_cost - earned[begun]
        self._tables.below.fill(0)
        duals = DualCosts(market.floor.now, self._width, self._opened, price, running)
        slot = rent(market.routes, duals, self._tables, totals, use)

        excess = np.zeros(self.shape)
        excess[:, : begun[slot]] = -self._capacity[:, : begun[slot]]
        np.add.at(excess, self._resource, self._count[:, None] * use[self._bundle, :-1])
        steps = len(market.routes.steps)
        terms = abs(totals[slot]) + 2 * earned[-1] + self._constant_terms + steps * running.max()
        error = rounding_slack(float(terms)) * (1 + (steps + moments) / 100)
        return Evaluation(float(totals[slot]) + self._constant - error, excess, arc_multipliers)
