import subprocess
import sys

HELPER = """from chainsched.kernels.jit import inlined

@inlined
def number():
    return {}
"""
KERNEL = """from chainsched.kernels.jit import kernel
from helping import number

@kernel
def answer():
    return number()

print(answer(), sum(answer.stats.cache_hits.values()))
"""


def test_the_cache_is_used_until_a_helper_in_another_file_changes(tmp_path):
    def answer_and_hits():
        command = [sys.executable, "-B", tmp_path / "calling.py"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()

    (tmp_path / "calling.py").write_text(KERNEL)
    (tmp_path / "helping.py").write_text(HELPER.format(1))
    assert [answer_and_hits(), answer_and_hits()] == [["1", "0"], ["1", "1"]]
    (tmp_path / "helping.py").write_text(HELPER.format(22))
    assert answer_and_hits() == ["22", "0"]
    (tmp_path / "calling.py").write_text("\n" + KERNEL)
    assert [answer_and_hits(), answer_and_hits()] == [["22", "0"], ["22", "1"]]
