"""What must hold for any market. Each seed is one random solution."""

import copy
import random
from bisect import bisect_right
from itertools import accumulate, pairwise

import pytest

from smpm_core import Engine
from tests.builders import advisory, intervals_of, solution, unit

pytestmark = pytest.mark.parametrize("seed", range(40))


def curve(rng, rising=True):
    # A coarse grid, so that the points of bids and default bids often coincide.
    mw = sorted(rng.sample(range(0, 300, 10), rng.randint(2, 9)))
    price = [rng.choice([20, 40, 75.5, rng.uniform(-50, 900)]) for _ in mw[1:]]
    return {"mw": mw, "price": sorted(price) if rising else price}


def price_at(curve, mw):
    return curve["price"][min(max(bisect_right(curve["mw"], mw) - 1, 0), len(curve["price"]) - 1)]


def random_market(seed, *, local=False):
    rng = random.Random(seed)
    resources = []
    for number in range(rng.randint(8, 25)):
        kind = rng.choice(["generator"] * 4 + ["storage", "import", "export"])
        bid = curve(rng)
        resource = {"id": f"R{number}", "coordinator": rng.choice("ABCDEF"), "kind": kind, "bids": [bid]}
        resource["schedule"] = [rng.uniform(bid["mw"][0], bid["mw"][-1]) for _ in range(3)]
        if kind in ("import", "export"):
            resource["intertie"] = rng.choice(["INNER", "OUTER"])
            bid["price"].sort(reverse=kind == "export")
        else:
            resource |= {"default_bids": [curve(rng, rising=False)], "baa": rng.choice(["CISO"] * 3 + ["NEVP"])}
            resource |= {"ramp_up": rng.uniform(1, 9), "must_run": rng.random() < 0.3, "lmp": rng.uniform(100, 400)}
        resources.append(resource)
    # One bid that is always lowered, so that no seed passes for want of anything to check.
    resources.append(unit("G1", 290, [9] * 3, price=999, lmp=200))
    factors = {resource["id"]: rng.uniform(-1, 0.3) for resource in resources}
    return solution(
        resources,
        roles=advisory(3),
        baas=[
            {"id": "CISO", "price": 300, "demand": 20_000},
            {"id": "NEVP", "price": [300, 90, 300], "demand": 200},
            {"id": "PACW", "price": [40, 40, rng.uniform(0, 250)], "demand": 500},
        ],
        interties=[
            {"id": "OUTER", "import_limit": 5000, "export_limit": -5000},
            {"id": "INNER", "parent": "OUTER", "import_limit": 4000, "export_limit": -4000},
        ],
        transfers=[
            {"from": "PACW", "to": "CISO", "mw": 80, "intertie": "INNER"},
            {"from": "CISO", "to": "NEVP", "mw": 30, "intertie": "OUTER"},
        ],
        constraints=[{"id": "L", "limit": 9, "flow": 9, "shadow_price": 99, "shift_factors": factors}] * local,
    )


def mitigated_with_bids(message):
    resources = {resource["id"]: resource for resource in message["resources"]}
    found = [(i, new, resources[new["resource"]]) for i in intervals_of(message) for new in i["mitigated"]]
    assert found
    return found


def test_a_mitigated_curve_never_falls_never_exceeds_the_bid_and_keeps_its_range(seed):
    for _, new, resource in mitigated_with_bids(random_market(seed, local=True)):
        [bid] = resource["bids"]
        assert all(low < high for low, high in [*pairwise(new["price"]), *pairwise(new["mw"])])
        assert (new["mw"][0], new["mw"][-1]) == (bid["mw"][0], bid["mw"][-1])
        assert all(price_at(new, mw) <= price_at(bid, mw) for mw in range(0, 300, 5))


def test_the_system_test_caps_at_the_ceiling_and_changes_nothing_at_or_below_the_competitive_price(seed):
    for interval, new, resource in mitigated_with_bids(random_market(seed)):
        [bid], [default], floor = resource["bids"], resource["default_bids"], interval["competitive_price"]
        rising = default | {"price": list(accumulate(default["price"], max))}
        for mw in range(bid["mw"][0], bid["mw"][-1], 5):
            assert price_at(new, mw) == min(price_at(bid, mw), max(floor, price_at(rising, mw)))
            assert price_at(bid, mw) > floor or price_at(new, mw) == price_at(bid, mw)


def test_mitigating_twice_changes_nothing(seed):
    message = random_market(seed, local=True)
    for position, interval in enumerate(intervals_of(message)):
        again = copy.deepcopy(message)
        resources = {resource["id"]: resource for resource in again["resources"]}
        for new in interval["mitigated"]:
            resources[new["resource"]]["bids"] = [{"mw": new["mw"], "price": new["price"]}]
        assert intervals_of(again)[position] == interval | {"mitigated": []}


def test_the_order_of_lists_changes_no_byte(seed):
    message, rng = random_market(seed, local=True), random.Random(seed)
    shuffled = copy.deepcopy(message)
    for field in ("resources", "baas", "interties"):
        rng.shuffle(shuffled[field])
    factors = shuffled["constraints"][0]["shift_factors"]
    shuffled["constraints"][0]["shift_factors"] = dict(rng.sample(list(factors.items()), len(factors)))
    assert Engine().process(shuffled).result_bytes == Engine().process(message).result_bytes


def test_a_balanced_market_with_every_resource_fixed_has_an_index_of_one(seed):
    message = random_market(seed)
    message["resources"].append({"id": "BASE", "coordinator": "Z", "kind": "generator", "schedule": [9000] * 3})
    message["resources"].append({"id": "NV", "coordinator": "Z", "kind": "import", "baa": "NEVP", "schedule": [7] * 3})
    demand = {"CISO": [80 - 30] * 3, "NEVP": [30] * 3}
    for resource in message["resources"]:
        resource.pop("bids", None)
        sign, baa = -1 if resource["kind"] == "export" else 1, resource.get("baa", "CISO")
        demand[baa] = [total + sign * mw for total, mw in zip(demand[baa], resource["schedule"], strict=True)]
    for baa in message["baas"][:2]:
        baa["demand"] = demand[baa["id"]]
    intervals = intervals_of(message)
    assert [interval["group"] for interval in intervals] == [["CISO", "NEVP"], ["CISO"], ["CISO", "NEVP"]]
    assert [(i["rsi"], i["status"]) for i in intervals] == [(pytest.approx(1, abs=1e-12), "competitive")] * 3
