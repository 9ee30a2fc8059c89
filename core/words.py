"""Lists and counts in sentences."""

from collections.abc import Iterable

from chainsched.core.numbers import show


def listed(items: Iterable[object], most: int = 12) -> str:
    """As in "A, B and C", or "A, B and 7 more"."""
    words = [" ".join(str(item).split()) for item in items]
    if len(words) > most:
        words[most:] = [f"{len(words) - most:,} more"]
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def quoted(names: Iterable[object], most: int = 12) -> str:
    return listed((f'"{name}"' for name in names), most)


def counted(number: float, noun: str | None) -> str:
    """As in "1 hour" and "2.5 hours". With no noun it is the number alone."""
    text = f"{number:,}" if isinstance(number, int) else show(number)
    return f"{text} {noun}{'s' * (text != '1')}" if noun else text
