"""SIGTERM, with which Slurm and Docker stop a command."""

import os
import signal
import sys


def treat_sigterm_as_ctrl_c() -> None:
    """For the command alone: a library call must not keep its caller from being terminated."""
    if signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        return
    signal.signal(signal.SIGTERM, _interrupt)
    if sys.platform != "win32":
        # A plug-in's multiprocessing pool ends its forked workers with SIGTERM.
        os.register_at_fork(after_in_child=lambda: signal.signal(signal.SIGTERM, signal.SIG_DFL))


def _interrupt(*_: object) -> None:
    # Supervisors often signal both the process and its group. The second must not stop the saving.
    signal.signal(signal.SIGTERM, lambda *_: None)
    raise KeyboardInterrupt
