"""The serial generation scheme, in either direction of time.

Decoding leaves the activities listed from the last end to the first, for the other direction. So
decoding again justifies the schedule to the other side, which never lengthens it.
"""

from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.project import profile as profiles
from chainsched.heuristics.shop.ours.project.problem_data import Modes, Network, Project
from chainsched.heuristics.shop.ours.project.profile import FIRST_STEP, LAST_STEP, Profile
from chainsched.kernels.jit import helper, inlined, unsigned
from chainsched.kernels.records import Real, Row, Whole, record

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


class Decoder(NamedTuple):
    network: Network
    modes: Modes
    profile: Profile
    end_step: Array
    scratch: Array
    work: Array
    """One counter."""

    @staticmethod
    def of(project: Project) -> "Decoder":
        end_step, scratch = np.zeros((2, project.size), np.uint32)
        profile, work = Profile.of(project.packing, project.size), np.zeros(1, np.int64)
        return Decoder(project.network, project.modes, profile, end_step, scratch, work)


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
def decode(decoder: Decoder, activities: ActivityList, longest: float) -> bool:
    """Start each activity in turn as early as it fits. Gives up on a makespan above ``longest``."""
    network, modes, profile = decoder.network, decoder.modes, decoder.profile
    direction = unsigned(activities.summary.direction)
    head, tail = network.head[direction], network.head[1 - direction]
    first_arc, predecessor = network.first_arc[direction], network.predecessor[direction]
    wait, end, end_step = network.wait[direction], activities.end, decoder.end_step
    profiles.clear(profile)
    unused, makespan = profiles.UNUSED_STEP, 0
    for activity in activities.order:
        ready, step = head[activity], FIRST_STEP
        first, last = first_arc[activity], first_arc[unsigned(activity + 1)]
        for arc in range(first, last):
            other = predecessor[unsigned(arc)]
            allowed, other_step = end[other] + wait[unsigned(arc)], end_step[other]
            step = other_step if allowed > ready else step
            ready = max(ready, allowed)
        mode = activities.mode[activity]
        time, needs = modes.time[mode], modes.needs[mode]
        start, step, read = profiles.first_fit(profile, step, ready, time, needs)
        decoder.work[0] += PLACING_WORK + read * len(needs) + last - first
        makespan = max(makespan, start + time + tail[activity])
        if makespan > longest:
            return False
        step, unused = profiles.reserve(profile, step, start, start + time, needs, unused)
        end[activity], end_step[activity] = start + time, step
        profile.steps[unsigned(step)].endings += 1
    _turn(decoder, activities)
    activities.summary.direction, activities.summary.makespan = 1 - direction, makespan
    return True


@inlined
def _turn(decoder: Decoder, activities: ActivityList) -> None:
    """A counting sort by falling end. Ties are reversed, as activities of time 0 require."""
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
