"""What follows from a crew's size, by time-tabling (Schutt, Feydy, Stuckey and Wallace).

An operation's *compulsory part* runs from its latest start to its earliest end. Where the others'
parts leave too few for an operation, it starts after that moment or ends before it. What it needs
may depend on its mode, and is then at most what the others leave during its own part.
"""

from typing import NamedTuple

from chainsched.bounds.learning.literals import FALSE, ONE, TRUE, value_of, view_of
from chainsched.bounds.learning.trail import Trail, assign_listed, give_reason
from chainsched.core.numbers import Array
from chainsched.kernels.jit import helper, inlined, unsigned
from chainsched.kernels.records import Row, Table, Whole

# A push by one length at a time learns best. Beyond so many, one leap is explained instead.
_MOST_STRIDES = 8


class Holder(Row):
    """An operation that needs a crew."""

    start: Whole
    """The literal that it starts no earlier than 0."""
    end: Whole
    """The same for its end."""
    need: Whole
    """The same for what it needs, which is 0 unless it takes time."""


class Crews(NamedTuple):
    first: Array
    size: Array
    holders: Table[Holder]


class Part(Row):
    """A holder's compulsory part. It is empty if there is none."""

    begins: Whole
    ends: Whole
    need: Whole
    """At least."""


class Segment(Row):
    """A step of the profile, which lasts until the next one begins."""

    begins: Whole
    held: Whole


class Profile(NamedTuple):
    parts: Table[Part]
    segments: Table[Segment]


@inlined
def _least(bound: Array, zero: int) -> int:
    return value_of(bound[view_of(zero)] - zero)


@inlined
def _most(bound: Array, zero: int) -> int:
    return -value_of(bound[view_of(zero) ^ 1]) - value_of(zero)


@inlined
def _by(zero: int, moment: int) -> int:
    """The literal that the value is at most ``moment``."""
    return (view_of(zero) ^ 1) - (moment + value_of(zero)) * ONE


@helper
def propagate_crew(crews: Crews, crew: int, trail: Trail, profile: Profile) -> bool:
    holders, size = crews.holders[crews.first[crew] : crews.first[crew + 1]], crews.size[crew]
    segments = profile.segments[: _build(holders, trail.bound, profile)]
    highest = 0
    for place in range(len(segments)):
        highest = max(highest, segments[place].held)
        if highest > size:
            moment = (segments[place].begins + segments[place + 1].begins - 1) // 2
            first = trail.counters.reasons
            _give_parts(holders, profile.parts, trail, moment, moment + 1, highest - size - 1)
            return assign_listed(trail, FALSE, first)
    for index in range(len(holders)):
        holder, part = holders[index], profile.parts[index]
        open_need = part.begins < part.ends and _most(trail.bound, holder.need) > part.need
        if open_need and not _limit_need(holders, index, profile.parts, segments, trail, size):
            return False
        if part.need + highest <= size:
            continue
        early, late = _blocked(holder, part, segments, trail.bound, size)
        for side in range(1 - early, 1 + late):
            if not _push(holders, index, profile.parts, segments, trail, size, side):
                return False
    return True


@inlined
def _blocked(
    holder: Holder, part: Part, segments: Table[Segment], bound: Array, size: int
) -> tuple[bool, bool]:
    """Whether it lacks room at its earliest, and at its latest. A quick test, as it seldom does."""
    start, end = _least(bound, holder.start), _most(bound, holder.end)
    early = late = False
    if start < part.begins or part.ends < end:
        # Apart from its own compulsory part.
        early_end, late_start = min(_least(bound, holder.end), part.begins), part.ends
        for place in range(len(segments) - 1):
            segment, ends = segments[unsigned(place)], segments[unsigned(place + 1)].begins
            full = segment.held + part.need > size
            early |= full & (segment.begins < early_end) & (ends > start)
            late |= full & (segment.begins < end) & (ends > late_start)
    return early, late


@inlined
def _build(holders: Table[Holder], bound: Array, profile: Profile) -> int:
    """Returns the number of segments. The last one is empty and endless."""
    segments, count = profile.segments, 0
    for index in range(len(holders)):
        holder, part = holders[index], profile.parts[index]
        part.begins, part.ends = _most(bound, holder.start), _least(bound, holder.end)
        part.ends, part.need = max(part.begins, part.ends), _least(bound, holder.need)
        if part.begins < part.ends and part.need:
            count = _add_change(segments, count, part.begins, part.need)
            count = _add_change(segments, count, part.ends, -part.need)
    for place in range(1, count):
        segments[place].held += segments[place - 1].held
    return count


@inlined
def _add_change(segments: Table[Segment], count: int, moment: int, change: int) -> int:
    place = count
    while place > 0 and segments[unsigned(place - 1)].begins > moment:
        place -= 1
    if place > 0 and segments[place - 1].begins == moment:
        segments[place - 1].held += change
        return count
    for later in range(count, place, -1):
        source, target = segments[unsigned(later - 1)], segments[unsigned(later)]
        target.begins, target.held = source.begins, source.held
    segments[place].begins, segments[place].held = moment, change
    return count + 1


@inlined
def _give_parts(
    holders: Table[Holder], parts: Table[Part], trail: Trail, since: int, until: int, spare: int
) -> None:
    """Those that cover the time, but for some whose needs add up to no more than ``spare``."""
    for index in range(len(holders)):
        holder, part = holders[index], parts[index]
        if part.begins > since or part.ends < until:
            continue
        if part.need <= spare:
            spare -= part.need
            continue
        give_reason(trail, _by(holder.start, since))
        give_reason(trail, holder.end + until * ONE)
        _give_need(trail, holder, part)


@inlined
def _give_need(trail: Trail, holder: Holder, part: Part) -> None:
    if holder.need + part.need * ONE != TRUE:
        give_reason(trail, holder.need + part.need * ONE)


@inlined
def _limit_need(
    holders: Table[Holder],
    index: int,
    parts: Table[Part],
    segments: Table[Segment],
    trail: Trail,
    size: int,
) -> bool:
    """The holder needs no more than the others leave at the busiest moment of its part."""
    holder, part, held, moment = holders[index], parts[index], 0, 0
    for place in range(len(segments) - 1):
        since = max(segments[place].begins, part.begins)
        until = min(segments[place + 1].begins, part.ends)
        if since < until and segments[place].held > held:
            held, moment = segments[place].held, (since + until - 1) // 2
    own, left = part.need, size - held + part.need
    if _most(trail.bound, holder.need) <= left:
        return True
    first, part.need = trail.counters.reasons, 0
    _give_parts(holders, parts, trail, moment, moment + 1, 0)
    part.need = own
    give_reason(trail, _by(holder.start, moment))
    give_reason(trail, holder.end + (moment + 1) * ONE)
    return assign_listed(trail, _by(holder.need, left), first)


@inlined
def _push(
    holders: Table[Holder],
    index: int,
    parts: Table[Part],
    segments: Table[Segment],
    trail: Trail,
    size: int,
    side: int,
) -> bool:
    """Move the holder's start past the segments that have no room for it, or on side 1 its end."""
    holder, part, bound = holders[index], parts[index], trail.bound
    for step in range(len(segments) - 1):
        place = unsigned(len(segments) - 2 - step if side else step)
        begins, ends = segments[place].begins, segments[place + 1].begins
        spare = segments[place].held + part.need - size - 1
        while spare >= 0 and not part.begins <= begins < part.ends:
            if side:
                start, end = _most(bound, holder.start), _most(bound, holder.end)
                since = max(begins, start)
                until = since + 1
            else:
                start, end = _least(bound, holder.start), _least(bound, holder.end)
                until = min(ends, end)
                since = until - 1
            if max(start, begins) >= min(end, ends):
                break
            if ends - begins > _MOST_STRIDES * (end - start):
                since, until = (begins, until) if side else (since, ends)
            first = trail.counters.reasons
            _give_parts(holders, parts, trail, since, until, spare)
            give_reason(
                trail, _by(holder.start, until - 1) if side else holder.end + (since + 1) * ONE
            )
            _give_need(trail, holder, part)
            pushed = _by(holder.end, since) if side else holder.start + until * ONE
            if not assign_listed(trail, pushed, first):
                return False
    return True
