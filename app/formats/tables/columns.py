"""The kinds of table, and the headers by which their columns are known."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from chainsched.formats.tables.names import fold

_ALIASES = {
    "job": ("job name", "job id", "工件", "工件号"),
    "step": ("工序", "工序号"),
    "time": ("duration", "processing time", "时间", "加工时间"),
    "machines": ("机器数", "设备数", "台数"),
    "release": ("release date", "release time"),
    "due": ("due date", "交货期", "交期"),
    "product": ("产品", "产品名称"),
    "quantity": ("qty", "数量"),
    "price": ("单价", "价格"),
    "weight": ("重量", "单重", "权重"),
    "material_price": ("材料单价", "材料价格"),
    "order": ("订单", "订单号"),
    "centre": ("center", "work centre", "work center", "工作中心"),
    "hours": ("hours a month", "hours per month", "月工时"),
    "rate": ("arrival rate", "到达率"),
}


class Columns(NamedTuple):
    """A kind of table. ``names`` are the columns that hold text; the first names each row."""

    title: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    names: tuple[str, ...] = ()
    open_ended: bool = False
    """Whether further columns carry data, as a column for each cell does."""

    def match(self, header: Sequence[Any]) -> dict[str, list[int]]:
        folded = [fold(cell) if isinstance(cell, str) else None for cell in header]
        found = {}
        for column in self.required + self.optional:
            exact = [index for index, text in enumerate(folded) if text == fold(column)]
            aliases = _ALIASES.get(column, ())
            if places := exact or [index for index, text in enumerate(folded) if text in aliases]:
                found[column] = places
        return found
