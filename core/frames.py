"""Rows as a pandas DataFrame. pandas is optional."""

import importlib
from collections.abc import Iterable, Mapping
from typing import Any


def frame_of(rows: Iterable[Mapping[str, Any]]) -> Any:
    try:
        pandas = importlib.import_module("pandas")
    except ImportError:
        raise ImportError("to_frame needs pandas: pip install pandas") from None
    frame = pandas.DataFrame(list(rows))
    for column in (name for name in frame.columns if name.endswith("_date")):
        frame[column] = pandas.to_datetime(frame[column], format="ISO8601")
    return frame
