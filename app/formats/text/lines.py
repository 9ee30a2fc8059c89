"""Reads lines of numbers, and knows which line a fault is on."""

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, NoReturn

from chainsched.core.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d{1,30}(\.\d*)?|\.\d+)([eE][+-]?\d{1,2})?")


class Line(NamedTuple):
    number: int
    words: list[str]


class MisfitError(InputError):
    """The text does not fit one format. ``progress`` is how many of its lines did."""

    progress = 0


def split_lines(text: str) -> list[Line]:
    """The lines that hold anything besides a ``#`` comment."""
    lines = (Line(n, line.partition("#")[0].split()) for n, line in enumerate(text.split("\n"), 1))
    return [line for line in lines if line.words]


def is_numeric(line: Line) -> bool:
    return all(_NUMBER.fullmatch(word) for word in line.words)


class Cursor:
    """Walks through the lines of one instance."""

    def __init__(self, lines: Sequence[Line]) -> None:
        self._lines = lines
        self._taken = 0

    def fail(self, cause: str, *, shape_fits: bool = False) -> NoReturn:
        line = self._lines[max(0, self._taken - 1)].number if self._lines else 1
        error = MisfitError(cause, f"line {line}")
        error.progress = 2 * self._taken + shape_fits
        raise error

    def words(self, what: str) -> list[str]:
        if self._taken == len(self._lines):
            self.fail(f"the file ends before {what}", shape_fits=True)
        self._taken += 1
        return self._lines[self._taken - 1].words

    def peek(self) -> list[str]:
        return self._lines[self._taken].words if self._taken < len(self._lines) else []

    def row(self, what: str, length: int | None = None, but_last: int = 0) -> list[float]:
        """The next line's numbers, none of them negative."""
        words = self.words(what)
        if length is not None and len(words) != length:
            self.fail(f"expected {length} numbers for {what}, found {len(words)}")
        return [self.number(word, what) for word in words[: len(words) - but_last]]

    @contextlib.contextmanager
    def numbers_of_job(self, what: str) -> Iterator[Callable[[], float]]:
        """Hands out the next line's numbers one by one. The block must take them all."""
        numbers = iter(self.row(what))

        def take() -> float:
            number = next(numbers, None)
            if number is None:
                self.fail(f"the line of {what} ends before its last operation does")
            return number

        yield take
        if next(numbers, None) is not None:
            self.fail(f"the line of {what} goes on after its last operation")

    def number(self, word: str, what: str) -> float:
        if not _NUMBER.fullmatch(word):
            self.fail(f'expected a number in {what}, found "{word[:30]}"', shape_fits=True)
        value = int(word) if word.isdecimal() else float(word)
        if value < 0:
            self.fail(f"{what} has the negative number {word}", shape_fits=True)
        return value

    def whole(self, value: float, what: str, least: int = 1) -> int:
        if value != int(value) or value < least:
            self.fail(f"{what} must be a whole number of at least {least}, found {value}")
        return int(value)

    def sizes(self, spare: int = 0) -> tuple[int, int]:
        """The numbers of jobs and of machines, on one line or on two."""
        what = "the numbers of jobs and machines"
        if len(self.peek()) == 1:
            numbers = self.row(what, 1) + self.row(what, 1)
        else:
            numbers = self.row(what, min(len(self.peek()), 2 + spare))
        jobs = self.whole(numbers[0], "the number of jobs")
        return jobs, self.whole(numbers[1], "the number of machines")

    def matrix(self, rows: int, columns: int, kind: str) -> list[list[float]]:
        return [self.row(f"{kind} {row + 1} of {rows}", columns) for row in range(rows)]

    def finish(self) -> None:
        if self.peek():
            self._taken += 1
            self.fail("the instance is complete, but more lines follow")
