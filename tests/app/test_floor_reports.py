import re
from html import unescape

import chainsched
from support.cases import case

ROWS = [
    {"job": "shaft", "step": 1, "cell": "lathe", "machine": 1, "start": 11, "end": 39},
    {"job": "shaft", "step": 2, "cell": "oven", "machine": 1, "start": 39, "end": 44},
    {"job": "bush", "step": 1, "cell": "lathe", "machine": 1, "start": 55, "end": 58},
    {"job": "pump", "step": 1, "cell": "bench", "machine": 1, "start": 58, "end": 62},
]


def test_the_page_shows_set_ups_as_late_as_they_can_be_and_closed_time(tmp_path):
    result = chainsched.solve(case("floor/pump"), lambda *_, **__: {"operations": ROWS})
    for suffix in ("html", "png", "xlsx"):
        chainsched.write(result, tmp_path / f"result.{suffix}")
    page = unescape((tmp_path / "result.html").read_text(encoding="utf-8"))

    def spells(kind, lane):
        return re.findall(f'data-tip="{kind}\n{lane}\n(.*?)"', page)

    assert spells("set-up", "lathe #1") == ["10 to 11", "45 to 55"]
    assert spells("closed", "lathe #2") == ["0 to 6", "22 to 38", "46 to 54"]
    assert spells("closed", "oven") == []
    assert 'data-length="62"' in page
    assert "Late: pump by 14." in page
