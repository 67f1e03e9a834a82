"""Bid and ramp curves, checked and put in force interval by interval."""

from collections.abc import Callable, Sequence
from datetime import datetime
from itertools import chain

import numpy as np

from smpm_core.arrays import NONE, Bools, Floats, Ints
from smpm_core.curves import Curves
from smpm_core.errors import Rejected
from smpm_core.intake.table import Table
from smpm_core.messages.resource import RampCurve
from smpm_core.run import Bids, Horizon, Ramps

Refuse = Callable[[int, str], Rejected]


def read_bids(table: Table, field: str, horizon: Horizon, is_export: Bools | None = None) -> Bids:
    """With `is_export`, prices must run the right way: never down for supply, never up for an export."""
    lists = [curves or () for curves in table.column(field)]
    flat = list(chain.from_iterable(lists))
    resource = np.repeat(np.arange(table.size), np.fromiter(map(len, lists), np.int64, table.size))

    def refuse(curve: int, cause: str) -> Rejected:
        position = curve - np.searchsorted(resource, resource[curve])
        return table.refuse(resource[curve], f"{field}[{position}]", cause)

    curves = _checked([curve.mw for curve in flat], [curve.price for curve in flat], "price", refuse)
    if is_export is not None:
        _check_prices(curves, is_export[resource], refuse)
    start = _epoch([curve.start for curve in flat], -np.inf)
    end = _epoch([curve.end for curve in flat], np.inf)
    _check_windows(resource, start, end, refuse)

    # Windows do not overlap, so a curve's number added at its start and taken off at its end marks its intervals.
    steps = np.zeros((table.size, len(horizon) + 1), np.int64)
    number = np.arange(1, len(flat) + 1)
    np.add.at(steps, (resource, np.searchsorted(horizon.starts, start)), number)
    np.subtract.at(steps, (resource, np.searchsorted(horizon.starts, end)), number)
    return Bids(curves, np.cumsum(steps[:, :-1], axis=1) - 1)


def read_ramps(table: Table, field: str) -> Ramps:
    values = table.column(field)
    varying = table.varying_rows(field)
    # Entries are each row's single value, followed by the cells of the rows that give a list.
    entries = [*values, *chain.from_iterable(values[row] for row in varying)]
    entry = np.arange(table.size)[:, None]
    if varying:
        entry = np.repeat(entry, table.intervals, axis=1)
        entry[varying] = np.arange(table.size, len(entries)).reshape(len(varying), -1)
    curved = [position for position, value in enumerate(entries) if type(value) is RampCurve]

    def refuse(curve: int, cause: str) -> Rejected:
        return table.refuse(np.argwhere(entry == curved[curve])[0, 0], field, cause)

    curves = _checked([entries[i].mw for i in curved], [entries[i].rate for i in curved], "rate", refuse)
    rate = np.array([value if type(value) is float else np.inf for value in entries], np.float64)
    curve = np.full(len(entries), NONE)
    curve[curved] = np.arange(len(curved))
    shape = (table.size, table.intervals)
    return Ramps(np.broadcast_to(rate[entry], shape), curves, np.broadcast_to(curve[entry], shape))


def _checked(mw: Sequence[list[float]], values: Sequence[list[float]], noun: str, refuse: Refuse) -> Curves:
    surplus = np.fromiter(map(len, mw), np.int64, len(mw)) - np.fromiter(map(len, values), np.int64, len(mw))
    for curve in np.flatnonzero(surplus != 1).tolist():
        points = len(mw[curve])
        raise refuse(curve, f"{points} mw points need {points - 1} of {noun}, not {len(values[curve])}")
    curves = Curves.of(mw, values)
    for point in np.flatnonzero((np.diff(curves.mw) <= 0) & curves.starts_segment[:-1]).tolist():
        raise refuse(curves.owner[point], f"mw must rise, but {curves.mw[point + 1]} follows {curves.mw[point]}")
    return curves


def _check_prices(curves: Curves, is_export: Bools, refuse: Refuse) -> None:
    rise, export = np.diff(curves.value), is_export[curves.owner[:-1]]
    for point in np.flatnonzero(np.where(export, rise > 0, rise < 0) & curves.starts_segment[:-1]).tolist():
        rule = "an export's price may not rise" if export[point] else "a supply bid's price may not fall"
        raise refuse(curves.owner[point], f"{rule}, but {curves.value[point + 1]} follows {curves.value[point]}")


def _check_windows(resource: Ints, start: Floats, end: Floats, refuse: Refuse) -> None:
    for curve in np.flatnonzero(end <= start).tolist():
        raise refuse(curve, "end must be after start")
    order = np.lexsort((start, resource))
    earlier, later = order[:-1], order[1:]
    for curve in later[(resource[earlier] == resource[later]) & (start[later] < end[earlier])]:
        raise refuse(curve, "its window overlaps another curve's")


def _epoch(moments: list[datetime | None], when_open: float) -> Floats:
    known = {moment: when_open if moment is None else moment.timestamp() for moment in set(moments)}
    return np.fromiter(map(known.__getitem__, moments), np.float64, len(moments))
