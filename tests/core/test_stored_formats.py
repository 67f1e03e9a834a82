"""Tables written by each released format still work. The files in tests/stored are never rewritten."""

import base64
import gzip
import json
from pathlib import Path

import pytest

from smpm_core import Rejected
from tests.builders import Market, advisory, at, four_units, line, prices, solution, unit

STORED = Path(__file__).parents[1] / "stored"


def starter(min_load):
    costs = {"min_load": {"bid": min_load, "reference": 5000}, "min_up_minutes": 60}
    return unit("S1", 90, 50, exempt=True, commitment=costs)


def earlier_runs():
    """What wrote the tables: ten competitive quarter hours, an uncompetitive HASP, and a congested FMM with a start."""
    firm = [resource | {"self_schedule": resource["bids"][0]["mw"][1]} for resource in four_units()]
    return [
        *(solution(firm, first=-300 + 15 * n, constraints=[line()]) for n in range(10)),
        solution(four_units(), run="HASP", roles=advisory(4), price=300),
        solution([*four_units(), starter(900) | {"initial_schedule": 0}], constraints=[line(shadow_price=210)]),
    ]


@pytest.mark.parametrize("name", ["tables-1.json.gz"])
def test_stored_tables_go_on_working(name):
    market = Market()
    for table, values in json.loads(gzip.decompress((STORED / name).read_bytes())).items():
        market.engine.state.tables[table] = {key: base64.b64decode(value) for key, value in values.items()}

    assert [market.engine.process(run) for run in earlier_runs()] == [None] * 12
    with pytest.raises(Rejected, match="other content"):
        market.engine.process(earlier_runs()[0] | {"peaker_price": 1})

    inside, after = market.run(solution([*four_units(), starter(2000)], run="RTD", first=10, roles=advisory(2)))
    assert (prices(inside)["A1"], inside["mitigated"][0]["causes"]) == ([140 - 105], ["hasp", "local"])
    assert (after["start"], prices(after)["A1"], after["commitment_costs"][0]["value"]) == (at(15), [40], 900)

    ramping = four_units(A1={"ramp_up": 1, "schedule": 0})
    [interval] = market.run(solution(ramping, first=15, price=300, constraints=[line()], failed_steps=["path_test"]))
    assert interval["ranking"][0] == {"supplier": "A", "withheld": 300 + 15}
    assert interval["constraints"][0]["competitive"]  # 10 of 11
