"""Small solutions, written the way the tests' arithmetic reads."""

from datetime import UTC, datetime, timedelta

from smpm_core import Engine, Result, Rules

T0 = datetime(2020, 8, 15, 1, tzinfo=UTC)


def at(minutes):
    return (T0 + timedelta(minutes=minutes)).isoformat().replace("+00:00", "Z")


def unit(name, top, schedule=0, *, bottom=0, price=500, default=30, **fields):
    """A generator whose coordinator is the first letter of its name."""
    resource = {"id": name, "coordinator": name[0], "kind": "generator", "schedule": schedule}
    resource["bids"] = [{"mw": [bottom, top], "price": [price]}]
    if default is not None:
        resource["default_bids"] = [{"mw": [bottom, top], "price": [default]}]
    return resource | fields


def solution(resources, *, run="FMM", first=0, roles=("binding",), solved=None, price=50, demand=1000, **fields):
    """At the default price the system test is not triggered; at 300 it is, with a competitive price of 40."""
    step = 5 if run == "RTD" else 15
    solved = first - {"HASP": 70, "FMM": 37.5, "RTD": 7.5}[run] if solved is None else solved
    return {
        "version": 1,
        "market": "m",
        "run_id": f"{run}@{solved}",
        "run": run,
        "solved_at": at(solved),
        **({"hasp_hour": at(first // 60 * 60)} if run == "HASP" else {}),
        "intervals": [{"start": at(first + step * i), "role": role} for i, role in enumerate(roles)],
        "baas": [{"id": "CISO", "price": price, "demand": demand}, {"id": "PACW", "price": 40, "demand": 500}],
        "resources": resources,
    } | fields


def hasp_as_fmm(resources, first=0, **fields):
    """A HASP run whose binding interval lies before its hour, as in the real timetable."""
    return solution(
        resources, run="HASP", first=first, solved=first - 37.5, hasp_hour=at(first // 60 * 60 + 60), **fields
    )


def advisory(count):
    return ("advisory",) * count


class Market:
    """An engine whose every result is also held to the public model."""

    def __init__(self, **rules):
        self.engine = Engine(Rules.model_validate(rules))

    def run(self, message):
        outcome = self.engine.process(message)
        assert_fits_model(Result.model_validate_json(outcome.result_bytes))
        return outcome.result["intervals"]


def assert_fits_model(value):
    if isinstance(value, list):
        for item in value:
            assert_fits_model(item)
    elif hasattr(value, "model_extra"):
        assert not value.model_extra
        for _, item in value:
            assert_fits_model(item)


def intervals_of(message, **rules):
    return Market(**rules).run(message)


def prices(interval):
    return {bid["resource"]: bid["price"] for bid in interval["mitigated"]}


def warned(interval, code):
    return [
        w.get("resource") or w.get("intertie") or w["constraint"] for w in interval["warnings"] if w["code"] == code
    ]


def four_units(**fields):
    """400, 300, 200 and 100 MW; with `line`, counterflow of 200, 120, 60 and 20 against a demand of 260."""
    sizes = {"A1": (400, 300, 140), "B1": (300, 200, 120), "C1": (200, 100, 100), "D1": (100, 0, 80)}
    return [unit(name, top, mw, lmp=lmp) | fields.get(name, {}) for name, (top, mw, lmp) in sizes.items()]


def line(**fields):
    factors = {"A1": -0.5, "B1": -0.4, "C1": -0.3, "D1": -0.2}
    return {"id": "L", "limit": 1000, "flow": 1000, "shadow_price": 200, "shift_factors": factors} | fields
