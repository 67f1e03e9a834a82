"""The examples of the ISO's November 2021 paper on intertie penalty prices."""

from pathlib import Path

import pytest

from smpm_core.clearing import (
    PENALTY_SETS,
    Baa,
    Intertie,
    Market,
    Offer,
    Penalty,
    Resource,
    Stack,
    Step,
    clear,
    required_intertie_penalty,
    ruc_export,
    ruc_supply,
)


def behind_a_limit(imports, limit, demand, loss_factor=0.0):
    """1,000 MW inside at $25, and 10 MW from each import."""
    ties = [Resource(f"I{n}", intertie="MALIN", loss_factor=loss_factor) for n in range(len(imports))]
    stack = Stack.of([Offer([Step(1000, 25.0)]), *(Offer([Step(10, price)]) for price in imports)])
    return Market([Resource("G"), *ties], [stack], [Baa("CISO", demand)], interties=[Intertie("MALIN", limit)])


@pytest.mark.parametrize("name", ["hasp-earlier", "hasp-proposed"])
@pytest.mark.parametrize(
    ("limit", "schedules", "lmp", "congestion", "pricing_lmp"),
    [
        (50, [10, 10, 10, 10], 25, 0, 25),
        (35, [10, 10, 10, 5], 24, -1, 24),
        (25, [10, 10, 5, 0], 10, -15, 10),
        (15, [10, 5, 0, 0], -1100, -1125, -150),
        (5, [5, 0, 0, 0], -1200, -1225, -150),
    ],
)
def test_derating_cuts_bids_then_self_schedules(name, limit, schedules, lmp, congestion, pricing_lmp):
    penalties = PENALTY_SETS[name]
    imports = [penalties.priorities["ruc_import"], penalties.priorities["import"], 10.0, 24.0]
    cleared = clear(behind_a_limit(imports, limit, demand=500), penalties)

    prices = cleared.scheduling_prices
    assert cleared.schedule[1:, 0].tolist() == schedules
    assert cleared.intertie_flow[0, 0] == min(limit, 40)
    assert (prices.energy[0], prices.loss[1, 0], prices.congestion[1, 0]) == (25, 0, congestion)
    assert (prices.lmp[1, 0], prices.intertie[0, 0]) == (lmp, -congestion)
    assert (cleared.prices.energy[0], cleared.prices.lmp[1, 0]) == (25, pricing_lmp)


@pytest.mark.parametrize(
    ("name", "priority", "flow", "energy", "lmp", "pricing_energy"),
    [
        ("hasp-earlier", "ruc_import", 20, 1450, -50, 1000),
        ("hasp-proposed", "ruc_import", 5, 1450, -1200, 1000),
        ("ruc-earlier", "import", 20, 1600, 350, 250),
        ("ruc-proposed", "import", 5, 1600, -1350, 250),
    ],
)
def test_a_shortage_overschedules_only_under_the_earlier_penalty(name, priority, flow, energy, lmp, pricing_energy):
    penalties = PENALTY_SETS[name]
    cleared = clear(behind_a_limit([penalties.priorities[priority]] * 2, limit=5, demand=1100), penalties)

    assert (cleared.intertie_flow[0, 0], cleared.overscheduled[0, 0]) == (flow, flow - 5)
    assert cleared.shortage[0, 0] == 100 - flow
    assert (cleared.scheduling_prices.energy[0], cleared.scheduling_prices.lmp[1, 0]) == (energy, lmp)
    assert cleared.prices.energy[0] == pricing_energy


@pytest.mark.parametrize(("loss", "overscheduled"), [(240, 0), (260, 5)])
def test_the_proposal_withstands_losses_up_to_its_allowance_and_tolerance(loss, overscheduled):
    penalties = PENALTY_SETS["hasp-proposed"]
    market = behind_a_limit([penalties.priorities["ruc_import"]], limit=5, demand=1100, loss_factor=-loss / 1450)
    cleared = clear(market, penalties)

    assert cleared.overscheduled[0, 0] == overscheduled
    assert cleared.scheduling_prices.loss[1, 0] == pytest.approx(loss)


def test_a_tagged_import_outranks_the_proposed_limit():
    penalties = PENALTY_SETS["hasp-proposed"]
    cleared = clear(behind_a_limit([penalties.priorities["tagged_import"]], limit=5, demand=500), penalties)
    assert cleared.overscheduled[0, 0] == 5


@pytest.mark.parametrize(("name", "required"), [("hasp-earlier", 2900), ("ruc-earlier", 3200)])
def test_required_penalty(name, required):
    penalties = PENALTY_SETS[name]
    assert required_intertie_penalty(penalties.shortage.scheduling, penalties.firmest_import) == required


def test_ruc_adders():
    assert (ruc_supply(40), ruc_supply(400), ruc_export(40)) == (Penalty(-210, 0), Penalty(0, 0), Penalty(340, 0))


def test_the_manuals_example_runs():
    manual = (Path(__file__).parents[3] / "docs" / "clearing.md").read_text(encoding="utf-8")
    names = {}
    exec(manual.split("```python\n")[1].split("```")[0], names)
    assert names["cleared"].intertie_flow[0, 0] == 15
