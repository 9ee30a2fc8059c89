"""Standard output and standard error of the command."""

import io
import sys
from typing import Any

from chainsched.core.errors import InputError


def prepare_streams() -> None:
    """No character stops a message, and a failure to write the output is a plain error."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if isinstance(sys.stdout, io.TextIOWrapper):
        _explain_failure(getattr(sys.stdout.buffer, "raw", sys.stdout.buffer))


def _explain_failure(file: Any) -> None:
    write = file.write

    def write_or_explain(content: bytes) -> Any:
        try:
            return write(content)
        except OSError as error:
            if not content:  # Click probes a stream so, and disregards any error.
                return 0
            file.write = len  # Or Python would try once more as it ends, and complain.
            if isinstance(error, BrokenPipeError):  # The reader has had enough, as `head` does.
                raise SystemExit(1) from None
            raise unwritable(error.strerror) from None

    file.write = write_or_explain


def unwritable(cause: str | None) -> InputError:
    return InputError(f"cannot be written: {cause}", file="standard output")
