"""Writing files so that a failure never leaves half of one."""

import contextlib
import os
import secrets
import shutil
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from chainsched.core.errors import InputError


@contextlib.contextmanager
def _draft_beside(target: Path) -> Iterator[Path]:
    draft = target.with_name(f".{secrets.token_hex(6)}.part{target.suffix}")
    try:
        draft.touch(exist_ok=False)
        yield draft
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", file=str(path)) from None


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of ``path`` only if the block succeeds."""
    with _explained(path), _draft_beside(target := path.resolve()) as draft:
        yield draft
        with draft.open("rb+") as stream:
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


def write_atomically(path: Path, content: str | bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)


def same_file(first: Path, second: Path) -> bool:
    """Asks the file system, which alone knows whether it ignores case."""
    first, second = first.resolve(), second.resolve()
    with contextlib.suppress(OSError):
        # Files' numbers do not settle it: FUSE gives each spelling its own, and some drives give 0.
        if first.samefile(second) and first.stat().st_ino:
            return True
        if _caseless(str(first)) == _caseless(str(second)):
            return all(map(_one_entry, (first, *first.parents), (second, *second.parents)))
    return first == second


def _one_entry(first: Path, second: Path) -> bool:
    """Two spellings that both open are one file or folder, unless their folder lists both."""
    names = {first.name, second.name}
    return len(names) == 1 or not names <= {entry.name for entry in first.parent.iterdir()}


def _caseless(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()


def require_writable(path: Path) -> None:
    """Refuse now what `replacing` would refuse after the work is done."""
    with _explained(path):
        target = path.resolve()
        if not target.parent.is_dir():
            raise InputError(f'the folder "{path.parent}" does not exist', file=str(path))
        if target.exists() and not target.is_file():
            raise InputError("cannot be written: it is not an ordinary file", file=str(path))
        if target.exists():
            target.open("rb+").close()
        with _draft_beside(target):
            pass
