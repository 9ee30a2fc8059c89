"""An operation lasts its time on the machine's own clock, which stops while it is closed."""

from collections.abc import Iterator, Sequence
from typing import Any

from chainsched.formulations.base import pyo
from chainsched.formulations.shop.floor.frame import Frame
from chainsched.problems.tasks.calendar import Calendar
from chainsched.problems.tasks.timetable import Assignment


class Calendars:
    """``worked`` is the open time before an operation starts.

    Binaries choose the spans in which it starts and ends. They tie ``worked`` to real time.
    """

    def __init__(self, frame: Frame) -> None:
        self._frame, part, model = frame, frame.part, frame.model
        self._calendars = list(dict.fromkeys(m.calendar for m in frame.floor.machines))
        self._number = {calendar: number for number, calendar in enumerate(self._calendars)}
        self._spans: dict[int, list[tuple[int, int]]] = {}
        for op in part.operations:
            used = dict.fromkeys(self._clock(op, machine) for machine in part.choices[op])
            if any(used):
                self._spans[op] = [key for clock in used for key in self._in_reach(op, clock)]
        keys = [(op, *key) for op, spans in self._spans.items() for key in spans]
        model.worked = pyo.Var(list(self._spans), bounds=(0, frame.horizon))
        model.starts_in = pyo.Var(keys, domain=pyo.Binary)
        pausing = [key for key in keys if not frame.floor.unbroken[key[0]]]
        model.ends_in = pyo.Var(pausing, domain=pyo.Binary)

    def _clock(self, op: int, machine: int) -> Calendar | None:
        """None where the operation runs in real time."""
        calendar = self._frame.floor.machines[machine].calendar
        return (
            None if calendar.always_open or not self._frame.part.choices[op][machine] else calendar
        )

    def _in_reach(self, op: int, calendar: Calendar | None) -> list[tuple[int, int]]:
        if calendar is None:
            return [(-1, 0)]
        first, last = self._frame.part.head[op], self._frame.part.latest[op]
        spans = range(calendar.span_at(first), calendar.span_at(last) + 1)
        return [(self._number[calendar], span) for span in spans if calendar.span(span)[0] <= last]

    def _limits(self, number: int, span: int) -> tuple[int, int, int]:
        """In ticks from the beginning: the span's least and most work, and closed time before."""
        part = self._frame.part
        if number < 0:
            return 0, part.finish - part.begin, 0
        calendar = self._calendars[number]
        opens, closes, work = calendar.span(span)
        work -= calendar.work_at(part.begin)
        return max(0, work), work + min(closes, part.finish) - opens, opens - part.begin - work

    def worked(self, op: int) -> Any:
        return self._frame.model.worked[op] if op in self._spans else self._frame.start(op)

    def work_at(self, machine: int, moment: int) -> int:
        """In ticks from the beginning, and negative before it."""
        frame = self._frame
        calendar = frame.floor.machines[machine].calendar
        return calendar.work_at(max(moment, frame.floor.now)) - calendar.work_at(frame.part.begin)

    def rows(self) -> Iterator[Any]:
        frame, model, unit = self._frame, self._frame.model, self._frame.unit
        for op, keys in self._spans.items():
            ending = model.starts_in if frame.floor.unbroken[op] else model.ends_in
            least, most, closed = (
                zip(*(self._limits(*key) for key in keys), strict=True) if keys else [()] * 3
            )
            starts, ends = (
                [table[op, *key] for key in keys] for table in (model.starts_in, ending)
            )
            for machine_clock in dict.fromkeys(self._clock(op, m) for m in frame.part.choices[op]):
                number = self._number[machine_clock] if machine_clock else -1
                on = (m for m in frame.part.choices[op] if self._clock(op, m) is machine_clock)
                used = sum(frame.uses(op, machine) for machine in on)
                for picks in [starts] if ending is model.starts_in else [starts, ends]:
                    yield (
                        sum(x for x, key in zip(picks, keys, strict=True) if key[0] == number)
                        == used
                    )
            worked, done = model.worked[op], model.worked[op] + frame.time(op)
            yield worked >= _picked(starts, [ticks // unit for ticks in least])
            yield frame.start(op) <= worked + _picked(starts, [-(-t // unit) for t in closed])
            yield done <= _picked(ends, [ticks // unit for ticks in most])
            yield frame.end(op) >= done + _picked(ends, [ticks // unit for ticks in closed])

    def set_values(self, rows: Sequence[Assignment]) -> None:
        frame, model = self._frame, self._frame.model
        for op, keys in self._spans.items():
            start, end, machine, _ = rows[op]
            calendar = self._clock(op, machine)
            work = self.work_at(machine, start) if calendar else start - frame.part.begin
            model.worked[op].value = work // frame.unit
            for table, moment in ((model.starts_in, start), (model.ends_in, end - 1)):
                span = (self._number[calendar], calendar.span_at(moment)) if calendar else (-1, 0)
                for key in (key for key in keys if (op, *key) in table):
                    table[op, *key].value = int(key == span)


def _picked(switches: Sequence[Any], values: Sequence[int]) -> Any:
    return sum(value * switch for value, switch in zip(values, switches, strict=True))
