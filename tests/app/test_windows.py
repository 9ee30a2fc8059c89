"""What differs on Windows, as far as any system can check it."""

import dataclasses
import subprocess
import sys

import pytest

from chainsched.core.child import Child
from chainsched.experiments.variants import make_variants


@pytest.mark.parametrize("sent_as", [r"C:\Users\Li\mine.py", r"\\server\share\mine.py"])
def test_a_plug_in_loads_from_a_path_of_another_system(sent_as, tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text("def answer():\n    return 42\n")
    monkeypatch.setattr(sys, "path", sys.path[:])
    (variant,) = make_variants([f"{tmp_path / 'mine.py'}:answer"])
    assert dataclasses.replace(variant, method=f"{sent_as}:answer").load()() == 42


def test_a_child_starts_outside_the_group_that_gets_ctrl_c(monkeypatch):
    """Windows ignores ``start_new_session``. Its CREATE_NEW_PROCESS_GROUP is 0x200."""

    def refuse(command, **options):
        raise OSError(options.get("creationflags"))

    with monkeypatch.context() as patch, pytest.raises(OSError, match=r"^512$"):
        patch.setattr(subprocess, "Popen", refuse)
        patch.setattr(sys, "platform", "win32")
        Child("builtins:print")
