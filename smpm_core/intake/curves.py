"""Ramp rates, and the checks that every step curve must pass."""

from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np

from smpm_core.arrays import NONE
from smpm_core.curves import Curves
from smpm_core.errors import Rejected
from smpm_core.intake.structs import struct_of
from smpm_core.intake.table import Table
from smpm_core.messages.resource import RampCurve
from smpm_core.run import Ramps

Refuse = Callable[[int, str], Rejected]


def read_ramps(table: Table, field: str) -> Ramps:
    values = table.column(field)
    varying = table.varying_rows(field)
    # Entries are each row's single value, followed by the cells of the rows that give a list.
    entries = [*values, *chain.from_iterable(values[row] for row in varying)]
    entry = np.arange(table.size)[:, None]
    if varying:
        entry = np.repeat(entry, table.intervals, axis=1)
        entry[varying] = np.arange(table.size, len(entries)).reshape(len(varying), -1)
    ramp_curve = struct_of(RampCurve)
    curved = [position for position, value in enumerate(entries) if type(value) is ramp_curve]

    def refuse(curve: int, cause: str) -> Rejected:
        return table.refuse(np.argwhere(entry == curved[curve])[0, 0], field, cause)

    curves = checked_curves([entries[i].mw for i in curved], [entries[i].rate for i in curved], "rate", refuse)
    rate = np.array([value if type(value) is float else np.inf for value in entries], np.float64)
    curve = np.full(len(entries), NONE)
    curve[curved] = np.arange(len(curved))
    shape = (table.size, table.intervals)
    return Ramps(np.broadcast_to(rate[entry], shape), curves, np.broadcast_to(curve[entry], shape))


def checked_curves(mw: Sequence[list[float]], values: Sequence[list[float]], noun: str, refuse: Refuse) -> Curves:
    surplus = np.fromiter(map(len, mw), np.int64, len(mw)) - np.fromiter(map(len, values), np.int64, len(mw))
    for curve in np.flatnonzero(surplus != 1).tolist():
        points = len(mw[curve])
        raise refuse(curve, f"{points} mw points need {points - 1} of {noun}, not {len(values[curve])}")
    curves = Curves.of(mw, values)
    for point in np.flatnonzero((np.diff(curves.mw) <= 0) & curves.starts_segment[:-1]).tolist():
        raise refuse(curves.owner[point], f"mw must rise, but {curves.mw[point + 1]} follows {curves.mw[point]}")
    return curves
