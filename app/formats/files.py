"""Writing files so that a failure never leaves half of one."""

import contextlib
import os
import secrets
import shutil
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
    """Asks the file system, which alone knows whether it ignores case or accents' encodings."""
    with contextlib.suppress(OSError):
        # Some network drives give every file the number 0.
        if first.stat().st_ino and first.samefile(second):
            return True
    return first.resolve() == second.resolve()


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
