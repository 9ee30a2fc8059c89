"""A solution as the kernels hold it, and the work space for decoding it."""

from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.project.problem_data import (
    FORWARD,
    Modes,
    Network,
    Project,
    Schedule,
)
from chainsched.heuristics.shop.ours.project.profile import FIRST_STEP, LAST_STEP, Profile
from chainsched.kernels.jit import helper, unsigned
from chainsched.kernels.records import Real, Row, Table, Whole, record, table

PLACING_WORK = 16
"""Work is counted in words of the profile read. Placing an activity takes as long as so many."""


class Summary(Row):
    direction: Whole
    """In which the list is to be decoded next."""
    makespan: Whole
    cost: Real
    charge: Real
    """The modes' cost, and what the annealing adds to steer them."""


class ActivityList(NamedTuple):
    order: Array
    mode: Array
    end: Array
    """In the direction in which it was last decoded."""
    used: Array
    """Of each budget."""
    summary: Summary

    @staticmethod
    def of(project: Project) -> "ActivityList":
        order, mode = np.zeros((2, project.size), np.uint32)
        end, used = np.zeros(project.size, np.int64), np.zeros_like(project.modes.budgets)
        return ActivityList(order, mode, end, used, record(Summary))

    @staticmethod
    def following(project: Project, schedule: Schedule, direction: int) -> "ActivityList":
        activities = ActivityList.of(project)
        if direction == FORWARD:
            activities.order[:] = np.argsort(schedule.start, kind="stable")
        else:
            activities.order[:] = np.argsort(schedule.end, kind="stable")[::-1]
        activities.mode[:], activities.summary.direction = schedule.mode, direction
        return activities

    def schedule(self, project: Project) -> Schedule:
        """As it was last decoded, in forward time."""
        time, backward = project.modes.time[self.mode], self.summary.direction == FORWARD
        start = self.summary.makespan - self.end if backward else self.end - time
        return Schedule(start, start + time, self.mode.astype(np.int64))


class Placed(Row):
    """What unscheduling must know of an activity."""

    earliest: Whole
    retries: Whole
    step: Whole
    """That of its start."""
    unused: Whole
    violation: Whole
    """The first unused step, and the ticks by which lags were broken, before it was placed."""


class Decoder(NamedTuple):
    network: Network
    modes: Modes
    profile: Profile
    end_step: Array
    scratch: Array
    work: Array
    """One counter."""
    start: Array
    placed: Table[Placed]
    retries: int
    """These three are only for lags."""

    @staticmethod
    def of(project: Project, retries: int) -> "Decoder":
        end_step, scratch = np.zeros((2, project.size), np.uint32)
        profile, work = Profile.of(project.packing, project.size), np.zeros(1, np.int64)
        lagged = np.zeros(project.size, np.int64), table(Placed, project.size), retries
        return Decoder(project.network, project.modes, profile, end_step, scratch, work, *lagged)


@helper
def copy_list(source: ActivityList, target: ActivityList) -> None:
    for place in range(len(source.order)):
        target.order[place] = source.order[place]
    for activity in range(len(source.order)):
        target.mode[activity] = source.mode[activity]
    for activity in range(len(source.order)):
        target.end[activity] = source.end[activity]
    for budget in range(len(source.used)):
        target.used[budget] = source.used[budget]
    old, new = source.summary, target.summary
    new.direction, new.makespan = old.direction, old.makespan
    new.cost, new.charge = old.cost, old.charge


@helper
def turn(decoder: Decoder, activities: ActivityList, makespan: int) -> None:
    """List the decoded activities by falling end, for the other direction.

    This is a counting sort on the profile's steps. It reverses ties, as times of 0 require.
    """
    steps, step, places = decoder.profile.steps, FIRST_STEP, len(activities.order)
    while step != LAST_STEP:
        row = steps[unsigned(step)]
        row.endings, places, step = places, places - row.endings, row.following
    for activity in activities.order:
        row = steps[decoder.end_step[activity]]
        row.endings -= 1
        decoder.scratch[unsigned(row.endings)] = activity
    for place in range(len(activities.order)):
        activities.order[place] = decoder.scratch[place]
    summary = activities.summary
    summary.direction, summary.makespan = 1 - summary.direction, makespan
