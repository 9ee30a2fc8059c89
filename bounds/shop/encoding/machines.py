"""The rows for the disjunctive propagator."""

import numpy as np

from chainsched.bounds.learning.builder import at_least
from chainsched.bounds.learning.literals import TRUE, VIEW_MASK
from chainsched.bounds.shop.disjunctive import Machines
from chainsched.bounds.shop.encoding.calendars import Clocks
from chainsched.bounds.shop.encoding.members import Members
from chainsched.bounds.shop.encoding.setups import Changeovers
from chainsched.core.numbers import Array


def list_machines(
    members: Members,
    clocks: Clocks,
    changeovers: list[Changeovers],
    exclusive: list[Array],
    views: int,
) -> tuple[Machines, Array]:
    """The real machines, and each row's operation. An exclusive set counts as one more machine.

    A member is lengthened by the set-ups that it is certain to have before and after it.
    """
    before, after = np.zeros((2, len(members.time)), np.int64)
    lasting_only = members.closing.copy()
    for listed in changeovers:
        before[listed.members], after[listed.members] = listed.margins()
        lasting_only[listed.machine] = True
    # One of no time has no open time of its own, and may stand within a set-up.
    kept = (members.time > 0) | ~lasting_only[members.machine]
    kept &= members.machine < members.shared
    identity = members.machine, members.operation, members.presence
    parts = [np.array([*identity, clocks.time, *clocks.span, before, after])[:, kept]]
    for number, ops in enumerate(exclusive, members.shared):
        columns = number, ops, TRUE, members.shortest[ops], *members.span.at(ops), 0, 0
        parts.append(np.array(np.broadcast_arrays(*columns)))
    machine, ops, presence, time, start, end, length, before, after = np.hstack(parts).copy()
    changing = np.concatenate([start, end, presence & VIEW_MASK]) >> 1
    keys = np.unique(changing * len(time) + np.tile(np.arange(len(time)), 3))
    machines = Machines(
        np.searchsorted(machine, np.arange(max(1, members.shared + len(exclusive)) + 1)),
        before + time + after,
        presence,
        np.array([at_least(start, before), at_least(end ^ 1, length + after)]),
        np.searchsorted(keys // len(time), np.arange(views // 2 + 1)),
        keys % len(time),
        machine,
    )
    return machines, ops
