"""An operation lasts its time on a clock that stops while its machine or a crew is closed."""

from collections.abc import Iterator, Sequence
from typing import Any

from chainsched.formulations.base import pyo
from chainsched.formulations.shop.floor.frame import Frame
from chainsched.formulations.shop.floor.part import Option
from chainsched.problems.tasks.calendar import Calendar

Key = tuple[int, int]
"""A calendar's number, and one of its spans."""

_REAL_TIME: Key = -1, 0


class Calendars:
    """``worked`` is the open time before an operation starts.

    Binaries choose the spans in which it starts and ends. They tie ``worked`` to real time.
    """

    def __init__(self, frame: Frame) -> None:
        self._frame, part, model = frame, frame.part, frame.model
        joint = (option.calendar for options in part.options.values() for option in options)
        self._calendars = list(dict.fromkeys([*(m.calendar for m in frame.floor.machines), *joint]))
        self._number = {calendar: number for number, calendar in enumerate(self._calendars)}
        self._spans: dict[int, list[Key]] = {}
        for op, options in part.options.items():
            used = dict.fromkeys(map(_clock, options))
            if any(used):
                self._spans[op] = [key for clock in used for key in self._in_reach(op, clock)]
        keys = [(op, *key) for op, spans in self._spans.items() for key in spans]
        model.worked = pyo.Var(list(self._spans), bounds=(0, frame.horizon))
        model.starts_in = pyo.Var(keys, domain=pyo.Binary)
        pausing = [key for key in keys if not frame.floor.unbroken[key[0]]]
        model.ends_in = pyo.Var(pausing, domain=pyo.Binary)

    def _in_reach(self, op: int, calendar: Calendar | None) -> list[Key]:
        if calendar is None:
            return [_REAL_TIME]
        first, last = self._frame.part.head[op], self._frame.part.latest[op]
        spans = range(calendar.span_at(first), calendar.span_at(last) + 1)
        return [(self._number[calendar], span) for span in spans if calendar.span(span)[0] <= last]

    def limits(self, calendar: Calendar, span: int) -> tuple[int, int, int]:
        """In ticks from the beginning: the span's least and most work, and closed time before."""
        part = self._frame.part
        opens, closes, work = calendar.span(span)
        work -= calendar.work_at(part.begin)
        return (
            max(0, work),
            work + max(0, min(closes, part.finish) - opens),
            opens - part.begin - work,
        )

    def _columns(self, keys: list[Key]) -> Iterator[Sequence[int]]:
        real_time = 0, self._frame.part.finish - self._frame.part.begin, 0
        rows = [self.limits(self._calendars[n], span) if n >= 0 else real_time for n, span in keys]
        return zip(*rows, strict=True) if rows else iter([()] * 3)

    def _switches(self, op: int) -> tuple[list[Any], list[Any]]:
        """For the spans of the start, and of the end."""
        model, keys = self._frame.model, self._spans[op]
        starts = [model.starts_in[op, *key] for key in keys]
        if self._frame.floor.unbroken[op]:
            return starts, starts
        return starts, [model.ends_in[op, *key] for key in keys]

    def worked(self, op: int) -> Any:
        return self._frame.model.worked[op] if op in self._spans else self._frame.start(op)

    def work_at(self, calendar: Calendar, moment: int) -> int:
        """In ticks from the beginning, and negative before it."""
        frame = self._frame
        return calendar.work_at(max(moment, frame.floor.now)) - calendar.work_at(frame.part.begin)

    def rows(self) -> Iterator[Any]:
        """From its start to its end, an operation has at least its time."""
        frame, model, unit = self._frame, self._frame.model, self._frame.unit
        for op, keys in self._spans.items():
            (starts, ends), options = self._switches(op), frame.part.options[op]
            for clock in dict.fromkeys(map(_clock, options)):
                number = self._number[clock] if clock else -1
                used = sum(frame.picked(option) for option in options if _clock(option) is clock)
                for picks in [starts] if ends is starts else [starts, ends]:
                    yield (
                        sum(x for x, key in zip(picks, keys, strict=True) if key[0] == number)
                        == used
                    )
            least, most, closed = self._columns(keys)
            worked, done = model.worked[op], model.worked[op] + frame.time(op)
            yield worked >= picked(starts, [ticks // unit for ticks in least])
            yield frame.start(op) <= worked + picked(starts, [-(-t // unit) for t in closed])
            yield done <= picked(ends, [ticks // unit for ticks in most])
            yield frame.end(op) >= done + picked(ends, [ticks // unit for ticks in closed])

    def durations(self) -> Iterator[Any]:
        """It has no more than its time either, since the further rules could reward a longer one.

        It does not start as a span closes, nor end as one opens.
        """
        frame, unit = self._frame, self._frame.unit
        for op in frame.part.operations if frame.part.has_rules else ():
            if op not in self._spans:
                yield frame.end(op) <= frame.start(op) + frame.time_up(op)
                continue
            (starts, ends), keys = self._switches(op), self._spans[op]
            least, most, closed = self._columns(keys)
            margins = [int(key != _REAL_TIME) for key in keys]
            last_start = [(work - m) // unit for work, m in zip(most, margins, strict=True)]
            first_end = [(work + m) // unit for work, m in zip(least, margins, strict=True)]
            worked, done = self.worked(op), self.worked(op) + frame.time_up(op)
            yield worked <= picked(starts, last_start)
            yield frame.start(op) >= worked + picked(starts, [ticks // unit for ticks in closed])
            yield done >= picked(ends, first_end)
            yield frame.end(op) <= done + picked(ends, [-(-ticks // unit) for ticks in closed])

    def set_values(self) -> None:
        frame, model, part = self._frame, self._frame.model, self._frame.part
        for op, keys in self._spans.items():
            start, end, _, _ = part.current[op]
            calendar = _clock(next(filter(part.is_current, part.options[op])))
            work = self.work_at(calendar, start) if calendar else start - part.begin
            model.worked[op].value = work // frame.unit
            for table, moment in ((model.starts_in, start), (model.ends_in, end - 1)):
                span = (
                    (self._number[calendar], calendar.span_at(moment)) if calendar else _REAL_TIME
                )
                for key in (key for key in keys if (op, *key) in table):
                    table[op, *key].value = int(key == span)


def _clock(option: Option) -> Calendar | None:
    """None where the operation runs in real time."""
    return None if option.calendar.always_open or not option.mode.time else option.calendar


def picked(switches: Sequence[Any], values: Sequence[int]) -> Any:
    """The value of the one switch that is on."""
    return sum(value * switch for value, switch in zip(values, switches, strict=True))
