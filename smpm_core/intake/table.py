"""A list of validated entities, read column by column into arrays."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import chain, repeat
from operator import attrgetter
from typing import Any

import numpy as np
from pydantic import BaseModel

from smpm_core.arrays import NONE, Bools, Floats, Ints
from smpm_core.errors import Rejected
from smpm_core.messages.faults import shown, suggestion

_UNKNOWN = -2


class Table:
    """Rows of one model. `place(row)` names a row in errors."""

    def __init__(self, rows: Sequence[BaseModel], intervals: int, place: Callable[[int], str]) -> None:
        self.size = len(rows)
        self.intervals = intervals
        self.place = place
        columns = zip(*(row.__dict__.values() for row in rows), strict=True)
        self._columns = dict(zip(rows[0].__dict__, columns, strict=True)) if rows else {}

    def column(self, field: str) -> tuple[Any, ...]:
        return self._columns[field] if self.size else ()

    def refuse(self, row: int, field: str, cause: str) -> Rejected:
        return Rejected(": ".join(filter(None, [self.place(int(row)), field, cause])))

    def require(self, holds: Bools, field: str, cause: str) -> None:
        """Refuse the first row for which something does not hold."""
        if not holds.all():
            raise self.refuse(np.argwhere(~holds)[0, 0], field, cause)

    def numbers(self, field: str) -> Floats:
        return np.array(self.column(field), np.float64)

    def flags(self, field: str) -> Bools:
        return np.array(self.column(field), np.bool_)

    def series(self, field: str) -> Floats:
        """[row, interval], with NaN for null. Where no row varies over time, one column is stored."""
        values = self.column(field)
        shape = (self.size, self.intervals)
        kinds = set(map(type, values))
        if kinds == {type(None)}:
            return np.broadcast_to(np.nan, shape)
        if list not in kinds:
            return np.broadcast_to(np.array(values, np.float64)[:, None], shape)
        varying = self.varying_rows(field)
        matrix = np.empty(shape)
        if len(varying) < self.size:
            matrix[:] = np.array([None if type(value) is list else value for value in values], np.float64)[:, None]
        flat = chain.from_iterable([values[row] for row in varying])
        matrix[varying] = np.fromiter(flat, np.float64, len(varying) * self.intervals).reshape(-1, self.intervals)
        return matrix

    def varying_rows(self, field: str) -> list[int]:
        """The rows that give a list, each checked for its length."""
        values = self.column(field)
        rows = [row for row, value in enumerate(values) if type(value) is list]
        for row in rows:
            if len(values[row]) != self.intervals:
                cause = f"has {len(values[row])} values for {self.intervals} intervals; give one value, or one for each"
                raise self.refuse(row, field, cause)
        return rows

    def references(self, field: str, index: Mapping[str, int], noun: str, label: str | None = None) -> Ints:
        """Each row's id as a position in `index`; NONE for null."""
        values = self.column(field)
        lookup: dict[str | None, int] = {None: NONE, **index}  # type: ignore[dict-item]
        found = np.fromiter(map(lookup.get, values, repeat(_UNKNOWN)), np.int64, self.size)
        for row in np.flatnonzero(found == _UNKNOWN).tolist():
            raise self.refuse(row, label or field, unknown(noun, values[row], index))
        return found


class EntityTable(Table):
    """Rows with unique ids, sorted by id."""

    def __init__(self, rows: Sequence[BaseModel] | None, intervals: int, noun: str) -> None:
        ids = sorted(map(attrgetter("id"), rows or ()))
        super().__init__(sorted(rows or (), key=attrgetter("id")), intervals, lambda row: f"{noun} {shown(ids[row])}")
        self.ids: list[str] = ids
        self.index = dict(zip(self.ids, range(self.size), strict=True))
        if len(self.index) < self.size:
            repeated, _ = Counter(self.ids).most_common(1)[0]
            raise self.refuse(self.index[repeated], "id", "is a duplicate")


def unknown(noun: str, name: str, index: Mapping[str, int]) -> str:
    # Comparing with every name would make the refusal of a very large message slow.
    return f"unknown {noun} {shown(name)}" + (suggestion(name, index) if len(index) <= 1000 else "")
