"""The serial generation scheme, in either direction of time.

Decoding leaves the activities listed from the last end to the first, for the other direction. So
decoding again justifies the schedule to the other side, which never lengthens it.
"""

from chainsched.heuristics.shop.ours.project import profile as profiles
from chainsched.heuristics.shop.ours.project.activity_list import (
    PLACING_WORK,
    ActivityList,
    Decoder,
    turn,
)
from chainsched.heuristics.shop.ours.project.unscheduling import decode_with_lags
from chainsched.kernels.jit import helper, unsigned


@helper
def decode(decoder: Decoder, activities: ActivityList, longest: float) -> bool:
    """Start each activity in turn as early as it fits. Gives up on a makespan above ``longest``."""
    network, modes, profile = decoder.network, decoder.modes, decoder.profile
    if network.distance.size:
        return decode_with_lags(decoder, activities, longest)
    direction = unsigned(activities.summary.direction)
    head, tail = network.head[direction], network.head[1 - direction]
    first_arc, predecessor = network.first_arc[direction], network.predecessor[direction]
    wait, end, end_step = network.wait[direction], activities.end, decoder.end_step
    profiles.clear(profile)
    unused, makespan = profiles.UNUSED_STEP, 0
    for activity in activities.order:
        ready, step = head[activity], profiles.FIRST_STEP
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
    turn(decoder, activities, makespan)
    return True
