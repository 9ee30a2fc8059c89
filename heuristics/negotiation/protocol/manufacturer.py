"""The manufacturer's side of the private protocol. It alone holds the making times."""

import json
from collections.abc import Sequence
from typing import IO, Any, Protocol

import numpy as np

from chainsched.core.numbers import Array
from chainsched.kernels import heap
from chainsched.kernels.jit import kernel


class Counterparty(Protocol):
    """All that the distributor may ask. Arrays are by job, in the user's units."""

    def baseline_dates(self) -> Array:
        """When each job is delivered if there is no deal."""

    def quote(self, deadlines: Array) -> float | None:
        """The least cost of meeting the deadlines, or None to refuse them."""


class Manufacturer:
    """Answers by Smith's backward rule, which is optimal, or the paper's DDS, which is not."""

    def __init__(self, times: Sequence[float], rate: float, rule: str = "smith") -> None:
        self._times, self._rate = np.array(times, float), rate
        self._sequence = {"smith": _smith, "dds": _dds}[rule]
        self._longest_first = np.argsort(self._times, kind="stable")[::-1].copy()
        self._rank = np.argsort(self._longest_first)
        self._slack = 1e-12 * float(self._times.sum())

    def baseline_dates(self) -> Array:
        order = self._longest_first[::-1]
        return np.cumsum(self._times[order])[np.argsort(order)]

    def sequence(self, deadlines: Array) -> Array | None:
        """The order in which it would make the jobs. This is never sent to the distributor."""
        limits = np.asarray(deadlines, float) + self._slack
        if limits.shape != self._times.shape:
            raise ValueError(f"expected {len(self._times)} deadlines")
        order = np.argsort(limits, kind="stable")
        if not (np.cumsum(self._times[order]) <= limits[order]).all():
            return None
        self._sequence(
            self._times, limits, order, self._longest_first, self._rank, np.empty_like(order)
        )
        return order

    def quote(self, deadlines: Array) -> float | None:
        order = self.sequence(deadlines)
        return None if order is None else self._rate * float(np.cumsum(self._times[order]).sum())


@kernel
def _smith(
    times: Array, deadlines: Array, order: Array, longest_first: Array, rank: Array, ready: Array
) -> None:
    """From the end: put last the longest job that may end there. ``order`` comes by deadline."""
    remaining = 0.0
    for time in times:
        remaining += time
    waiting, size = len(order), 0
    for place in range(len(order) - 1, -1, -1):
        while waiting > 0 and (size == 0 or deadlines[order[waiting - 1]] >= remaining):
            waiting -= 1
            size = heap.push(ready, size, rank[order[waiting]])
        order[place] = longest_first[ready[0]]
        size = heap.pop(ready, size)
        remaining -= times[order[place]]


@kernel
def _dds(
    times: Array, deadlines: Array, order: Array, longest_first: Array, rank: Array, ready: Array
) -> None:
    """Swap each job forward past longer ones for as long as they still meet their deadlines."""
    elapsed = 0.0
    for last in range(len(order)):
        job, place = order[last], last
        end = elapsed = elapsed + times[job]
        while (
            place > 0
            and times[order[place - 1]] > times[job]
            and end <= deadlines[order[place - 1]]
        ):
            order[place] = order[place - 1]
            end -= times[order[place]]
            place -= 1
        order[place] = job


class Transcript:
    """Stands between the sides and writes all that crosses, one JSON object on each line."""

    def __init__(self, manufacturer: Counterparty, names: Sequence[str], stream: IO[str]) -> None:
        self._manufacturer, self._stream = manufacturer, stream
        self.write({"format": 1, "jobs": list(names)})

    def write(self, message: dict[str, Any]) -> None:
        self._stream.write(json.dumps(message, ensure_ascii=False) + "\n")

    def baseline_dates(self) -> Array:
        dates = self._manufacturer.baseline_dates()
        self.write({"baseline_dates": dates.tolist()})
        return dates

    def quote(self, deadlines: Array) -> float | None:
        cost = self._manufacturer.quote(deadlines)
        self.write({"deadlines": deadlines.tolist(), "quote": cost})
        return cost
