"""The truth as it is written: among it, the seconds that hold only speech or only music."""

from __future__ import annotations

import csv
import math
from pathlib import Path
from typing import NamedTuple

Row = dict[str, object]


class Layer(NamedTuple):
    """Speech or music in the mix. Outside sure_start..sure_end it is fading, or not yet audible."""

    sound: str
    start: float
    sure_start: float
    sure_end: float
    end: float


def lone_seconds(layers: list[Layer]) -> dict[int, str]:
    """The whole seconds that one sound fills and the other does not touch. Noise is neither."""
    touching: dict[int, set[str]] = {}
    for layer in layers:
        for second in range(math.floor(layer.start), math.ceil(layer.end)):
            touching.setdefault(second, set()).add(layer.sound)
    return {
        second: layer.sound
        for layer in layers
        for second in range(math.ceil(layer.sure_start), math.floor(layer.sure_end))
        if len(touching[second]) == 1
    }


def write_rows(path: Path, rows: list[Row]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        for row in rows:
            writer.writerow({k: round(v, 4) if isinstance(v, float) else v for k, v in row.items()})
