"""The serial scheme under time lags with maxima, after Franck, Neumann and Schwindt.

An activity that fits only after its latest start unschedules those that limit it, and all that
were placed since. The limiting ones are then placed later.
"""

from chainsched.heuristics.shop.ours.project import profile as profiles
from chainsched.heuristics.shop.ours.project.activity_list import (
    PLACING_WORK,
    ActivityList,
    Decoder,
    turn,
)
from chainsched.heuristics.shop.ours.project.closure import UNRELATED
from chainsched.kernels.jit import helper, inlined, unsigned

_UNPLACED = UNRELATED


@helper
def decode_with_lags(decoder: Decoder, activities: ActivityList, longest: float) -> bool:
    """An activity that is out of retries breaks its lags, by ticks that count past the horizon."""
    network, modes, profile = decoder.network, decoder.modes, decoder.profile
    direction, size = unsigned(activities.summary.direction), len(activities.order)
    head, tail, placed = network.head[direction], network.head[1 - direction], decoder.placed
    profiles.clear(profile)
    for activity in range(size):
        decoder.start[activity] = _UNPLACED
        placed[activity].earliest, placed[activity].retries = head[activity], decoder.retries
    unused, place, violation = profiles.UNUSED_STEP, 0, 0
    while place < size:
        activity = activities.order[place]
        row, mode = placed[activity], activities.mode[activity]
        time, needs = modes.time[mode], modes.needs[mode]
        ready, latest = _window(decoder, direction, activity)
        step = _step_before(decoder, activities, place, ready)
        start, step, read = profiles.first_fit(profile, step, ready, time, needs)
        decoder.work[0] += 2 * PLACING_WORK + read * len(needs) + size // 8
        if start + time + tail[activity] > longest:
            return False
        if start > latest and row.retries:
            row.retries -= 1
            place = _unschedule(decoder, activities, place, start)
            resumed = placed[activities.order[place]]
            profiles.merge(profile, resumed.unused, unused)
            unused, violation = resumed.unused, resumed.violation
            continue
        row.unused, row.violation = unused, violation
        violation += max(0, start - latest)
        if violation and network.horizon + violation > longest:
            return False
        row.step = unused if profile.steps[step].time < start else step
        step, unused = profiles.reserve(profile, step, start, start + time, needs, unused)
        decoder.start[activity], activities.end[activity] = start, start + time
        decoder.end_step[activity], place = step, place + 1
    makespan = network.horizon + violation if violation else 0
    for activity in range(size):
        makespan = max(makespan, activities.end[activity] + tail[activity])
        profile.steps[decoder.end_step[activity]].endings += 1
    turn(decoder, activities, makespan)
    return True


@inlined
def _window(decoder: Decoder, direction: int, activity: int) -> tuple[int, int]:
    """The first and the last start that the placed activities allow."""
    inward = decoder.network.distance_to[direction, activity]
    outward = decoder.network.distance[direction, activity]
    earliest, latest = decoder.placed[activity].earliest, -UNRELATED
    for other in range(len(inward)):
        start = decoder.start[other]
        earliest = max(earliest, start + inward[other])
        latest = min(latest, abs(start) - outward[other])  # Far off, if it is not placed.
    return earliest, latest


@inlined
def _step_before(decoder: Decoder, activities: ActivityList, place: int, moment: int) -> int:
    """A step of the profile that begins by this moment, and usually not long before."""
    for earlier in range(place - 1, -1, -1):
        if decoder.start[activities.order[earlier]] <= moment:
            return int(decoder.placed[activities.order[earlier]].step)
    return profiles.FIRST_STEP


@inlined
def _unschedule(decoder: Decoder, activities: ActivityList, place: int, start: int) -> int:
    """Let the activity at this place start then. Returns the place from which to go on."""
    order, first = activities.order, place
    outward = decoder.network.distance[activities.summary.direction, order[place]]
    for earlier in range(place - 1, -1, -1):
        other = order[earlier]
        if decoder.start[other] < start + outward[other]:
            decoder.placed[other].earliest, first = start + outward[other], earlier
    for other in order[first:place]:
        needs = decoder.modes.needs[activities.mode[other]]
        profiles.release(decoder.profile, decoder.placed[other].step, activities.end[other], needs)
        decoder.start[other] = _UNPLACED
    return first
