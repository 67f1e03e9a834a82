"""Small solutions whose results show any lost or misordered state.

Each run's index depends on the schedules of the run before it, and each HASP run stores a ceiling of its own.
"""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Any

import orjson

from smpm_core import Engine, Rules, peek

START = datetime(2020, 8, 15, tzinfo=UTC)

_CAPACITIES = {"A": 400, "B": 300, "C": 200, "D": 150, "E": 100, "F": 50}


def solution(run: str, minute: int, market: str = "weim", start: datetime = START, **fields: Any) -> bytes:
    """The run whose first interval begins `minute` minutes after `start`."""
    first = start + timedelta(minutes=minute)
    lead, step, count = {"HASP": (70, 15, 4), "FMM": (37, 15, 2), "RTD": (7, 5, 3)}[run]
    content = {
        "version": 1,
        "market": market,
        "run_id": f"{run}-{first:%Y%m%dT%H%M}",
        "run": run,
        "solved_at": first - timedelta(minutes=lead),
        "intervals": [{"start": first + timedelta(minutes=step * n)} for n in range(count)],
        "baas": [
            {"id": "CISO", "price": 300, "demand": 400 if run == "HASP" else 60},
            {"id": "PACW", "price": 40 + minute % 97, "demand": 500},
        ],
        "resources": [
            {
                "id": f"{name}1",
                "coordinator": name,
                "kind": "generator",
                "schedule": 10 + minute % 23,
                "ramp_up": 1,
                "bids": [{"mw": [0, capacity], "price": [500]}],
                "default_bids": [{"mw": [0, capacity], "price": [30]}],
            }
            for name, capacity in _CAPACITIES.items()
        ],
        **({"hasp_hour": first} if run == "HASP" else {}),
    }
    return orjson.dumps(content | fields)


def runs(hours: int, market: str = "weim", start: datetime = START) -> list[bytes]:
    """17 runs an hour, in the order of their solving."""
    periods = {"HASP": 60, "FMM": 15, "RTD": 5}
    return in_order(
        solution(run, minute, market, start) for run in periods for minute in range(0, hours * 60, periods[run])
    )


def in_order(solutions: Iterable[bytes]) -> list[bytes]:
    return sorted(solutions, key=lambda raw: peek(raw).order)


def of_kind(solutions: Iterable[bytes], *kinds: str) -> list[bytes]:
    return [raw for raw in solutions if peek(raw).run in kinds]


def processed(solutions: Iterable[bytes], rules: Rules | None = None) -> list[bytes]:
    """The results of the engine that `smpm replay` uses, for solutions in the order given."""
    engine = Engine(rules)
    return [outcome.result_bytes for raw in solutions if (outcome := engine.process(raw))]


def replayed(solutions: Iterable[bytes]) -> list[bytes]:
    return processed(in_order(solutions))
