from dataclasses import replace

import numpy as np
import pytest

from smpm_core.clearing import (
    PENALTY_SETS,
    Baa,
    FlowLimits,
    Intertie,
    Market,
    Offer,
    Resource,
    Stack,
    Step,
    Transfer,
    clear,
)

HASP = PENALTY_SETS["hasp-proposed"]


def stack(*blocks):
    return Stack.of([Offer([Step(mw, price)]) for mw, price in blocks])


def two_baas(demand, limit):
    resources = [Resource("HOME"), Resource("AWAY", baa="PACW")]
    baas = [Baa("CISO", demand), Baa("PACW", 50)]
    return Market(resources, [stack((200, 80), (300, 30))], baas, transfers=[Transfer("PACW", "CISO", -limit, limit)])


def test_a_binding_transfer_separates_prices_as_congestion():
    cleared = clear(two_baas(demand=150, limit=100), HASP)
    assert cleared.schedule[:, 0].tolist() == [50, 150]
    assert cleared.prices.baa[:, 0].tolist() == [80, 30]
    assert (cleared.prices.energy[0], cleared.prices.congestion[:, 0].tolist()) == (80, [0, -50])


def test_a_slack_transfer_leaves_one_price():
    cleared = clear(two_baas(demand=150, limit=500), HASP)
    assert (cleared.transfer[0, 0], cleared.prices.baa[:, 0].tolist()) == (150, [30, 30])


def test_a_shortage_stays_in_the_baa_that_has_it():
    cleared = clear(two_baas(demand=600, limit=500), HASP)
    assert cleared.shortage[:, 0].tolist() == [150, 0]
    assert cleared.prices.baa[:, 0].tolist() == [1000, 1000]


def test_self_schedules_above_demand_price_at_the_floor():
    offers = Stack.of([Offer([Step(120, HASP.priorities["generation"])])])
    cleared = clear(Market([Resource("G")], [offers], [Baa("CISO", 100)]), HASP)
    assert (cleared.schedule[0, 0], cleared.surplus[0, 0], cleared.prices.energy[0]) == (120, 20, -150)


@pytest.mark.parametrize(("demand", "price"), [(100, 35), (200, 35), (200.001, 1000), (0, 20)])
def test_demand_at_the_end_of_a_step_pays_for_the_next_mw_or_if_there_is_none_the_last(demand, price):
    market = Market([Resource("A"), Resource("B")], [stack((100, 20), (100, 35))], [Baa("CISO", demand)])
    assert clear(market, HASP).prices.energy[0] == price


def test_losses_change_the_merit_order_and_the_price():
    resources = [Resource("FAR", loss_factor=0.2), Resource("NEAR")]
    cleared = clear(Market(resources, [stack((100, 36), (60, 40))], [Baa("CISO", 100)]), HASP)
    # A delivered MW from FAR costs 36 / 0.8 = 45, and the last 40 MW take 50.
    assert cleared.schedule[:, 0].tolist() == [50, 60]
    prices = cleared.prices
    assert (prices.energy[0], prices.loss[0, 0], prices.congestion[0, 0], prices.lmp[0, 0]) == (45, -9, 0, 36)


def test_a_ramp_holds_the_cheap_unit_back_and_couples_the_prices():
    resources = [Resource("SLOW", ramp_up=2), Resource("FAST")]
    market = Market(resources, [stack((200, 20), (200, 50))] * 2, [Baa("CISO", [60, 150])], initial=np.array([40, 0]))
    cleared = clear(market, HASP)
    assert cleared.schedule.tolist() == [[60, 90], [0, 60]]
    # One MW more at first costs 20, and lets SLOW displace a MW of FAST later: 20 + 20 − 50.
    assert cleared.prices.energy.tolist() == [-10, 50]


def test_the_first_interval_ramps_from_the_initial_schedule():
    resources = [Resource("DEAR", ramp_down=4), Resource("CHEAP")]
    market = Market(resources, [stack((200, 50), (200, 20))] * 2, [Baa("CISO", 150)], 5, initial=np.array([100, 50]))
    assert clear(market, HASP).schedule[0].tolist() == [80, 60]


def test_a_ramp_that_just_meets_demand_is_no_shortage():
    market = Market([Resource("A", ramp_up=4)], [stack((200, 50))], [Baa("CISO", 120)], 5, initial=np.array([100]))
    assert clear(market, HASP).prices.energy.tolist() == [50]


def test_offers_that_force_a_move_override_the_ramp():
    def hour(floor, width):
        return Stack.of([Offer([Step(width, 10.0)], floor), Offer([Step(500, 30.0)])])

    resources = [Resource("G", ramp_up=1, ramp_down=1), Resource("REST")]
    market = Market(resources, [hour(0, 10), hour(200, 50), hour(0, 0)], [Baa("CISO", 300)])
    assert clear(market, HASP).schedule[0].tolist() == [10, 210, 0]


def test_an_hourly_block_clears_against_the_hours_mean_price():
    resources = [Resource("BLOCK", hourly=True), Resource("G")]
    stacks = [stack((10, 45), (100, price)) for price in (20, 30, 40, 50, 70)]
    market = Market(resources, stacks, [Baa("CISO", 50)], block=range(1, 5))
    assert clear(market, HASP).schedule[0].tolist() == [0, 10, 10, 10, 10]


def test_nested_limits_count_exports_and_transfers():
    resources = [
        Resource("G"),
        Resource("INNER", intertie="MALIN"),
        Resource("OUTER", intertie="COI"),
        Resource("OUT", export=True, intertie="MALIN"),
        Resource("AWAY", baa="PACW"),
    ]
    market = Market(
        resources,
        [stack((999, 90), (200, 10), (200, 40), (15, 60), (200, 5))],
        [Baa("CISO", 500), Baa("PACW", 0)],
        transfers=[Transfer("CISO", "PACW", -20, 20, "MALIN")],
        interties=[Intertie("MALIN", 100, parent="COI"), Intertie("COI", 160)],
    )
    cleared = clear(market, HASP)
    assert cleared.schedule[:, 0].tolist() == [340, 95, 60, 15, 20]
    assert (cleared.transfer[0, 0], cleared.intertie_flow[:, 0].tolist()) == (-20, [100, 160])
    assert cleared.prices.intertie[:, 0].tolist() == [30, 50]
    assert cleared.prices.lmp[:, 0].tolist() == [90, 10, 40, 10, 5]


def test_an_export_limit_raises_the_price_outside():
    resources = [Resource("G"), Resource("OUT", export=True, intertie="NOB")]
    market = Market(resources, [stack((500, 30), (80, 70))], [Baa("CISO", 100)], interties=[Intertie("NOB", 0, -50)])
    cleared = clear(market, HASP)
    assert (cleared.schedule[1, 0], cleared.prices.lmp[1, 0], cleared.prices.intertie[0, 0]) == (50, 70, -40)


def line(limit):
    flows = FlowLimits(np.array([limit]), np.array([[0.5, -0.25]]), np.zeros((1, 1)))
    return Market([Resource("A"), Resource("B")], [stack((200, 20), (60, 50))], [Baa("CISO", 100)], flow_limits=flows)


def test_a_flow_limit_redispatches_and_has_a_shadow_price():
    cleared = clear(line(20), HASP)
    # 0.5 A − 0.25 B = 20 with A + B = 100; the shadow price is (50 − 20) / 0.75.
    assert cleared.schedule[:, 0].tolist() == [60, 40]
    assert (cleared.prices.constraint[0, 0], cleared.prices.energy[0]) == (40, 40)
    assert cleared.prices.congestion[:, 0].tolist() == [-20, 10]


def test_a_flow_limit_that_cannot_be_met_is_relaxed_at_its_penalty():
    cleared = clear(line(1), HASP)
    assert cleared.constraint_flow[0, 0] == 0.5 * 40 - 0.25 * 60
    assert (cleared.scheduling_prices.constraint[0, 0], cleared.prices.constraint[0, 0]) == (1500, 1000)


@pytest.mark.parametrize("seed", range(20))
def test_one_baa_clears_in_merit_order(seed):
    random = np.random.default_rng(seed)
    mw, price = random.uniform(1, 100, 30), random.uniform(-100, 900, 30).round(2)
    demand = random.uniform(0, mw.sum())
    market = Market([Resource(str(n)) for n in range(30)], [stack(*zip(mw, price, strict=True))], [Baa("CISO", demand)])
    cleared = clear(market, HASP)

    cheaper = np.array([mw[price < own].sum() for own in price])
    assert cleared.schedule[:, 0] == pytest.approx(np.clip(demand - cheaper, 0, mw))
    assert cleared.prices.energy[0] == price[cheaper < demand].max()


@pytest.mark.parametrize("seed", range(10))
def test_a_price_is_what_a_little_more_demand_costs(seed):
    random = np.random.default_rng(seed)
    price, loss = random.uniform(10, 90, 12), random.uniform(-0.05, 0.05, 12)
    rate = np.where(np.arange(12) < 8, random.uniform(0.5, 2, 12), np.inf)
    resources = [Resource(str(n), "AB"[n % 2], False, None, loss[n], rate[n], rate[n]) for n in range(12)]
    demand = random.uniform(100, 280, (2, 4))
    market = Market(resources, [stack(*((150, own) for own in price))] * 4, [Baa("A", 0), Baa("B", 0)])

    def cleared_for(demand):
        baas = [Baa("A", demand[0]), Baa("B", demand[1])]
        return clear(replace(market, baas=baas, transfers=[Transfer("A", "B", -30, 30)]), HASP)

    cleared = cleared_for(demand)
    assert (abs(np.diff(cleared.schedule)) <= 15 * rate[:, None] + 1e-6).all()
    assert (1 - loss) @ cleared.schedule == pytest.approx(demand.sum(axis=0))
    for place in np.ndindex(demand.shape):
        more = demand.copy()
        more[place] += 0.01
        extra_cost = (price @ (cleared_for(more).schedule - cleared.schedule)).sum()
        assert cleared.prices.baa[place] == pytest.approx(extra_cost / 0.01, abs=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"resources": [Resource("G", baa="NEVP")]}, "unknown BAA 'NEVP'"),
        ({"resources": [Resource("G", intertie="NOB")]}, "unknown intertie 'NOB'"),
        ({"resources": []}, "one offer per resource"),
        ({"baas": [Baa("CISO", 1), Baa("CISO", 2)]}, "listed twice"),
        ({"baas": [Baa("CISO", np.nan)]}, "demand must be finite"),
        ({"interties": [Intertie("A", parent="B"), Intertie("B", parent="A")]}, "encloses itself"),
    ],
)
def test_a_faulty_market_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        clear(replace(Market([Resource("G")], [stack((10, 10))], [Baa("CISO", 5)]), **change), HASP)


@pytest.mark.parametrize("step", [Step(-1, 10.0), Step(1, np.nan), Step(np.inf, 1.0)])
def test_a_faulty_offer_is_refused(step):
    with pytest.raises(ValueError, match="finite numbers"):
        Stack.of([Offer([step])])
