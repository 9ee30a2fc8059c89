"""One machine with heads and tails, by Carlier's branch and bound (EJOR 11, 1982)."""

import heapq
import math
from collections.abc import Sequence


def schrage(heads: Sequence[int], times: Sequence[int], tails: Sequence[int]) -> list[int]:
    """Whenever the machine is free, start the ready job with the longest tail, or lowest number."""
    arrivals = sorted(range(len(heads)), key=heads.__getitem__, reverse=True)
    ready: list[tuple[int, int]] = []
    now, sequence = 0, []
    while arrivals or ready:
        if not ready:
            now = max(now, heads[arrivals[-1]])
        while arrivals and heads[arrivals[-1]] <= now:
            job = arrivals.pop()
            heapq.heappush(ready, (-tails[job], job))
        sequence.append(heapq.heappop(ready)[1])
        now += times[sequence[-1]]
    return sequence


def _ends(sequence: Sequence[int], heads: Sequence[int], times: Sequence[int]) -> list[int]:
    now, ends = 0, []
    for job in sequence:
        now = max(now, heads[job]) + times[job]
        ends.append(now)
    return ends


def carlier(
    heads: Sequence[int], times: Sequence[int], tails: Sequence[int], nodes: int
) -> tuple[int, list[int]]:
    """The least latest end plus tail, and its sequence. Optimal unless ``nodes`` run out."""
    best: tuple[float, list[int]] = math.inf, []
    open_nodes = [(0, list(heads), list(tails))]
    while open_nodes and nodes:
        bound, early, late = open_nodes.pop()
        if bound >= best[0]:
            continue
        nodes -= 1
        sequence = schrage(early, times, late)
        true_ends = _ends(sequence, heads, times)
        best = min(
            best,
            (max(end + tails[job] for job, end in zip(sequence, true_ends, strict=True)), sequence),
        )

        branching = _critical_set(sequence, early, times, late)
        if branching is None:
            continue
        intruder, group = branching
        head, tail = min(early[job] for job in group), min(late[job] for job in group)
        work = sum(times[job] for job in group)
        after, before = list(early), list(late)
        after[intruder] = max(early[intruder], head + work)
        before[intruder] = max(late[intruder], tail + work)
        children = []
        for child_heads, child_tails in ((after, late), (early, before)):
            together = (
                min(head, child_heads[intruder])
                + times[intruder]
                + min(tail, child_tails[intruder])
            )
            children.append(
                (max(bound, work + max(head + tail, together)), child_heads, child_tails)
            )
        open_nodes += sorted(children, key=lambda child: -child[0])
    return int(best[0]), best[1]


def _critical_set(
    sequence: list[int], heads: Sequence[int], times: Sequence[int], tails: Sequence[int]
) -> tuple[int, list[int]] | None:
    """The job that delays more urgent ones on the critical path, and those. None if optimal."""
    ends = _ends(sequence, heads, times)
    last = max(
        range(len(sequence)), key=lambda place: (ends[place] + tails[sequence[place]], place)
    )
    for place in range(last - 1, -1, -1):
        if ends[place] < ends[place + 1] - times[sequence[place + 1]]:
            break
        if tails[sequence[place]] < tails[sequence[last]]:
            return sequence[place], sequence[place + 1 : last + 1]
    return None
