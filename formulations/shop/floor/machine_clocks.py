"""A machine's own open time, in which set-ups are measured."""

from collections.abc import Iterator
from typing import Any

from chainsched.formulations.base import pyo
from chainsched.formulations.shop.floor.calendars import Calendars, picked
from chainsched.formulations.shop.floor.frame import Frame
from chainsched.problems.tasks.calendar import Calendar

Reading = tuple[Any, int]
"""So many of the model's units, and then so many ticks, from the part's beginning."""


class MachineClocks:
    """An operation's own clock usually serves. It does not with crews' hours, or after blocking.

    ``open_time`` is then no more than the machine's at a start, and no less than it at a leave.
    """

    def __init__(self, frame: Frame, calendars: Calendars) -> None:
        self._frame, self._calendars, model = frame, calendars, frame.model
        model.open_time = pyo.Var(pyo.Any, dense=False, bounds=(0, frame.horizon))
        model.open_time_in = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary)
        self._first_with: dict[Calendar, int] = {}

    def at(self, machine: int, moment: int) -> Reading:
        return 0, self._calendars.work_at(self._frame.floor.machines[machine].calendar, moment)

    def at_start(self, op: int, machine: int) -> Reading:
        frame, calendar = self._frame, self._frame.floor.machines[machine].calendar
        if op not in frame.part.moving:
            return self.at(machine, frame.part.current[op].start)
        if self._own_time(op, machine) is not None:
            return self._calendars.worked(op), 0
        return frame.start(op) if calendar.always_open else self._variable(op, "start", machine), 0

    def at_leave(self, op: int, machine: int) -> Reading:
        frame, calendar = self._frame, self._frame.floor.machines[machine].calendar
        if (known := frame.part.known_leave(op)) is not None:
            return self.at(machine, known)
        if op not in frame.floor.blocking and (time := self._own_time(op, machine)) is not None:
            return self._calendars.worked(op), time
        return frame.leave(op) if calendar.always_open else self._variable(op, "leave", machine), 0

    def _own_time(self, op: int, machine: int) -> int | None:
        """The operation's time there, if it has only one, and works whenever the machine does."""
        calendar = self._frame.floor.machines[machine].calendar
        here = [o for o in self._frame.part.options[op] if o.machine == machine and o.mode.time]
        alike = all((o.calendar, o.mode.time) == (calendar, here[0].mode.time) for o in here)
        return here[0].mode.time if alike else None

    def _variable(self, op: int, event: str, machine: int) -> Any:
        """Machines with one calendar share it."""
        calendar = self._frame.floor.machines[machine].calendar
        return self._frame.model.open_time[
            op, event, self._first_with.setdefault(calendar, machine)
        ]

    def _spans(self, op: int, event: str, calendar: Calendar) -> range:
        part = self._frame.part
        op += event == "leave" and op in self._frame.floor.blocking
        return range(calendar.span_at(part.head[op]), calendar.span_at(part.latest[op]) + 1)

    def rows(self) -> Iterator[Any]:
        """It comes after the set-ups, which ask for the variables."""
        frame, machines = self._frame, self._frame.floor.machines
        for (op, event, machine), clock in frame.model.open_time.items():
            spans = self._spans(op, event, calendar := machines[machine].calendar)
            switches = [frame.model.open_time_in[op, event, machine, span] for span in spans]
            least, most, closed = zip(
                *(self._calendars.limits(calendar, s) for s in spans), strict=True
            )
            yield clock >= picked(switches, list(map(frame.length, least)))
            yield clock <= picked(switches, list(map(frame.length, most)))
            if event == "leave":
                yield sum(switches) == 1
                yield frame.leave(op) <= clock + picked(
                    switches, list(map(frame.length_up, closed))
                )
            else:
                # Elsewhere it may start before this calendar's first span.
                lasting = (option for option in frame.part.options[op] if option.mode.time)
                here = [o for o in lasting if machines[o.machine].calendar is calendar]
                yield sum(switches) == frame.picked_any(here)
                yield frame.start(op) >= clock + picked(switches, list(map(frame.length, closed)))

    def set_values(self) -> None:
        frame, part, machines = self._frame, self._frame.part, self._frame.floor.machines
        for (op, event, machine), clock in frame.model.open_time.items():
            row, calendar = part.current[op], machines[machine].calendar
            here = row.end > row.start and machines[row.machine].calendar is calendar
            counts = event == "leave" or here
            moment = part.current_leave(op) if event == "leave" else row.start
            clock.value = counts * self._calendars.work_at(calendar, moment) // frame.unit
            for span in self._spans(op, event, calendar):
                inside = counts and span == calendar.span_at(moment)
                frame.model.open_time_in[op, event, machine, span].value = int(inside)
