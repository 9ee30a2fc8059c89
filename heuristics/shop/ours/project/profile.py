"""What is free of each crew over time, as a linked list of steps.

Its length depends on the activities and not on the ticks. Many crews share one word, each in a
field whose top bit is a guard. Subtracting a need clears the guard of any crew that is short, so
one subtraction tests them all.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.kernels.jit import inlined, unsigned
from chainsched.kernels.records import Row, Table, Whole, table

WORD_BITS = 63
NEVER = 2**62
FIRST_STEP, LAST_STEP = 0, 1
UNUSED_STEP = 2
"""The first step that an empty profile does not use."""


class Packing:
    """Where each crew's field lies."""

    def __init__(self, sizes: Mapping[int, int]) -> None:
        self._fields: dict[int, tuple[int, int]] = {}
        word = shift = 0
        for crew, size in sizes.items():
            if shift + size.bit_length() >= WORD_BITS:
                word, shift = word + 1, 0
            self._fields[crew] = word, shift
            shift += size.bit_length() + 1
        self.words = word + 1
        self.guards, self.sizes = self.packed(
            [{crew: 1 << size.bit_length() for crew, size in sizes.items()}, sizes]
        )

    def packed(self, amounts: Sequence[Mapping[int, int]]) -> Array:
        rows = np.zeros((len(amounts), self.words), np.int64)
        for row, by_crew in zip(rows, amounts, strict=True):
            for crew in by_crew.keys() & self._fields.keys():
                word, shift = self._fields[crew]
                row[word] += by_crew[crew] << shift
        return rows


class Step(Row):
    time: Whole
    following: Whole
    free: Whole
    """The first word, which is all that most projects need."""
    split_from: Whole
    endings: Whole
    """How many activities end at its time."""


class Profile(NamedTuple):
    steps: Table[Step]
    more_free: Array
    """By step and word. Its first column is not used."""
    guards: Array
    sizes: Array

    @staticmethod
    def of(packing: Packing, activities: int) -> "Profile":
        steps = UNUSED_STEP + 2 * activities
        more_free = np.zeros((steps, packing.words), np.int64)
        return Profile(table(Step, steps), more_free, packing.guards, packing.sizes)


@inlined
def clear(profile: Profile) -> None:
    first = profile.steps[FIRST_STEP]
    first.time, first.following, first.endings = 0, LAST_STEP, 0
    first.free = profile.guards[0] + profile.sizes[0]
    for word in range(1, len(profile.guards)):
        profile.more_free[FIRST_STEP, word] = profile.guards[word] + profile.sizes[word]
    profile.steps[LAST_STEP].time = NEVER


@inlined
def first_fit(
    profile: Profile, step: int, start: int, time: int, needs: Array
) -> tuple[int, int, int]:
    """The first start with enough free for so long, its step, and how many steps were read.

    ``step`` begins no later than ``start``.
    """
    steps, need, guard = profile.steps, needs[0], profile.guards[0]
    read = 0
    while steps[unsigned(steps[unsigned(step)].following)].time <= start:
        step, read = steps[unsigned(step)].following, read + 1
    ahead = step
    while steps[unsigned(ahead)].time < start + time:
        short = ~(steps[unsigned(ahead)].free - need) & guard
        for word in range(1, len(profile.guards)):
            short |= ~(profile.more_free[ahead, word] - needs[word]) & profile.guards[word]
        ahead, read = steps[unsigned(ahead)].following, read + 1
        later = steps[unsigned(ahead)].time
        start = later if short else start
        step = ahead if short else step
    return start, step, read


@inlined
def _split(profile: Profile, step: int, time: int, unused: int) -> None:
    old, new = profile.steps[unsigned(step)], profile.steps[unsigned(unused)]
    new.time, new.following, new.free, new.endings = time, old.following, old.free, 0
    old.following, new.split_from = unused, step
    for word in range(1, len(profile.guards)):
        profile.more_free[unused, word] = profile.more_free[step, word]


@inlined
def reserve(
    profile: Profile, step: int, start: int, end: int, needs: Array, unused: int
) -> tuple[int, int]:
    """Take the needs from ``start``, in ``step``. Returns the end's step and the next unused."""
    steps, need = profile.steps, needs[0]
    if steps[unsigned(step)].time < start:
        _split(profile, step, start, unused)
        step, unused = unused, unused + 1
    while steps[unsigned(step)].time < end:
        if steps[unsigned(steps[unsigned(step)].following)].time > end:
            _split(profile, step, end, unused)
            unused += 1
        steps[unsigned(step)].free -= need
        for word in range(1, len(profile.guards)):
            profile.more_free[step, word] -= needs[word]
        step = steps[unsigned(step)].following
    return step, unused


@inlined
def release(profile: Profile, step: int, end: int, needs: Array) -> None:
    """Give back what was reserved from the beginning of ``step``."""
    steps = profile.steps
    while steps[unsigned(step)].time < end:
        steps[unsigned(step)].free += needs[0]
        for word in range(1, len(profile.guards)):
            profile.more_free[step, word] += needs[word]
        step = steps[unsigned(step)].following


@inlined
def merge(profile: Profile, first: int, unused: int) -> None:
    """Drop the steps from ``first`` on, once the activities that made them are released."""
    for step in range(unused - 1, first - 1, -1):
        row = profile.steps[unsigned(step)]
        profile.steps[unsigned(row.split_from)].following = row.following
