"""Rules of the system test that the cases leave out."""

import numpy as np
import pytest

from smpm_core import Engine, Rules
from tests.builders import Market, advisory, intervals_of, prices, solution, unit, warned


def trio():
    return [unit("A1", 400), unit("B1", 300), unit("C1", 200)]


def limits(resource, **fields):
    upper, lower = Engine().process(solution([resource], **fields)).working.supply.limits(0, 0)
    return (upper.mw, upper.set_by), (lower.mw, lower.set_by)


def test_ramp_curve_is_integrated_across_segments_and_beyond_its_ends():
    curve = {"mw": [100, 120, 150], "rate": [2, 6]}
    # Up from 90: 30 MW at 2 takes all 15 minutes. From 110: 5 minutes to 120, then 10 at 6. Down from 150: 5, then 10.
    assert limits(unit("A1", 400, initial_schedule=90, ramp_up=curve))[0] == (120, "ramp_up")
    assert limits(unit("A1", 400, initial_schedule=110, ramp_up=curve))[0] == (180, "ramp_up")
    assert limits(unit("A1", 400, initial_schedule=150, ramp_down=curve, must_run=True))[1] == (100, "ramp_down")


def test_a_segment_with_no_ramp_stops_the_unit_only_if_it_lies_ahead():
    curve = {"mw": [0, 100, 110, 400], "rate": [10, 0, 10]}
    assert limits(unit("A1", 400, initial_schedule=50, ramp_up=curve))[0] == (100, "ramp_up")
    assert limits(unit("A1", 400, initial_schedule=110, ramp_up=curve))[0] == (260, "ramp_up")


def test_ramps_may_change_by_interval_between_numbers_and_curves():
    resource = unit("A1", 900, [100, 200], initial_schedule=0, ramp_up=[2, {"mw": [0, 110, 900], "rate": [1, 4]}])
    supply = Engine().process(solution([resource], roles=advisory(2))).working.supply
    assert supply.maximum.tolist() == [[30, 130]]  # 15 x 2; then 10 minutes to 110 and 5 at 4


@pytest.mark.parametrize(
    ("fields", "upper", "lower"),
    [
        ({}, (400, "bid_top"), (0, "can_shut_down")),
        ({"upper_limit": 350, "spin": 20}, (330, "upper_limit"), (50, "lower_limit")),
        (
            {"reg_up": 10, "upper_reg_limit": 300, "lower_reg_limit": 80},
            (290, "regulating_limit"),
            (80, "regulating_limit"),
        ),
        ({"max_goto": 200, "min_goto": 120}, (200, "max_goto"), (120, "min_goto")),
        ({"self_schedule": 150, "max_goto": 100}, (100, "max_goto"), (100, "maximum")),
        ({"max_goto": 5, "spin": 20}, (0, "zero"), (0, "maximum")),
        ({"bids": None, "schedule": 70}, (70, "no_bid"), (70, "no_bid")),
        ({"virtual": True, "schedule": 70}, (0, "virtual"), (0, "virtual")),
    ],
)
def test_the_limit_that_sets_each_end_is_named(fields, upper, lower):
    assert limits(unit("A1", 400, bottom=50) | fields) == (upper, lower)


def test_the_pivotal_list_can_grow_to_any_length():
    # 1,300 suppliers of 1 MW: any three leave 1,297.
    fleet = [unit(f"R{n:04}", 1, coordinator=f"S{n:04}") for n in range(1300)]
    assert len(intervals_of(solution(fleet, price=300, demand=1298))[0]["pivotal"]) == 1300
    assert intervals_of(solution(fleet, price=300, demand=1297))[0]["pivotal"] == []


def test_fewer_than_three_suppliers_all_withhold():
    [interval] = intervals_of(solution([unit("A1", 400), unit("B1", 300, self_schedule=50)], price=300, demand=100))
    assert (interval["rsi"], interval["pivotal"]) == (0.5, ["A", "B"])


def test_a_market_without_resources_has_an_index_of_zero():
    [interval] = intervals_of(solution([], price=300))
    assert (interval["status"], interval["rsi"], interval["pivotal"]) == ("uncompetitive", 0, [])


def test_stored_ceiling_names_its_run_and_caps_a_later_higher_bid():
    market = Market()
    hasp = solution(trio(), run="HASP", price=300)
    market.run(hasp)
    rebid = [unit("A1", 600, price=900, default=700), unit("B1", 300, price=35), unit("C1", 200, exempt=True)]
    inside, outside = market.run(solution(rebid, run="RTD", first=10, roles=advisory(2)))
    assert inside["mitigated"] == [
        {"resource": "A1", "supplier": "A", "mw": [0, 600], "price": [40], "causes": ["hasp"]}
    ]
    assert inside["hasp_run_id"] == hasp["run_id"]
    assert "hasp_run_id" not in outside


def test_prior_schedule_comes_from_the_latest_run_that_has_the_resource():
    market, ramp = Market(), {"ramp_up": 1}
    market.run(solution([unit("A1", 400, 100), unit("B1", 400, 200)], solved=-60))
    market.run(solution([unit("A1", 400, 150)], solved=-50))
    market.run(solution([unit("A1", 400, 7), unit("B1", 400, 7)], run="RTD", first=10, solved=-45))
    fleet = [unit(name, 400, 10, **ramp) for name in ("A1", "B1", "C1")]
    [interval] = market.run(solution(fleet, first=15, price=300))
    assert {rank["supplier"]: rank["withheld"] for rank in interval["ranking"]} == {"A": 165, "B": 215, "C": 25}
    assert warned(interval, "no_prior_schedule") == ["C1"]


@pytest.mark.parametrize(
    ("imported", "exported", "over"),
    [(80, 0, []), (80.01, 0, ["OUTER"]), (95, 0, ["INNER", "OUTER"]), (95, 15, []), (0, 71, ["INNER"])],
)
def test_overscheduled_interties_are_reported_whatever_the_status(imported, exported, over):
    ties = [
        {"id": "OUTER", "import_limit": 100, "export_limit": -100},
        {"id": "INNER", "parent": "OUTER", "import_limit": 90, "export_limit": -70},
    ]
    resources = [
        unit("X1", 200, imported, kind="import", intertie="INNER"),
        unit("Y1", 200, exported, kind="export", intertie="INNER"),
    ]
    transfer = {"from": "PACW", "to": "CISO", "mw": 20, "intertie": "OUTER"}
    [interval] = intervals_of(solution(resources, roles=["buffer"], interties=ties, transfers=[transfer]))
    assert warned(interval, "intertie_overscheduled") == over


def test_adder_raises_the_floor():
    [interval] = intervals_of(solution(trio(), price=300), competitive_price_adder=0.5)
    assert prices(interval) == {"A1": [40.5], "B1": [40.5], "C1": [40.5]}


def test_settings_hash_follows_meaning_and_not_spelling():
    assert Rules(min_price=100.0, assess=["rtd", "FMM", "HASP"]).settings_hash == Rules().settings_hash
    variants = [{}, {"min_price": 99}, {"local": {"threshold": 0.9}}, {"assess": ["HASP"]}]
    assert len({Rules.model_validate(variant).settings_hash for variant in variants}) == len(variants)


def test_a_solution_may_hold_numpy_values():
    resource = unit("A1", 400, np.array([1.0, 2.0]), max_goto=[None, np.float64(30)])
    first, second = intervals_of(solution([resource], roles=advisory(2), price=300))
    assert [first["ranking"][0]["withheld"], second["ranking"][0]["withheld"]] == [400, 30]
