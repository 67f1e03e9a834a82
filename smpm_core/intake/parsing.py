"""The way in: every check that needs no state is made here, before anything is computed."""

from typing import Any

import msgspec
from pydantic import ValidationError

from smpm_core import limits
from smpm_core.collector import collection_paused
from smpm_core.errors import Rejected
from smpm_core.intake import grid
from smpm_core.intake.costs import read_costs, read_instructions
from smpm_core.intake.document import as_utf8, load
from smpm_core.intake.resources import read_resources
from smpm_core.intake.suppliers import read_suppliers
from smpm_core.intake.table import EntityTable, Table
from smpm_core.messages.faults import describe, shown
from smpm_core.messages.settings import ALL_RUNS
from smpm_core.messages.solution import Solution
from smpm_core.messages.types import FORMAT_VERSION
from smpm_core.run import Header, Run
from smpm_core.times import parse_time


class _HeaderFields(msgspec.Struct):
    market: str
    run_id: str
    run: str
    solved_at: str


_header_decoder = msgspec.json.Decoder(_HeaderFields)


def peek(raw: bytes | None) -> Header:
    """A solution's header, without the cost of building the rest, which may still be invalid."""
    try:
        fields = _header_decoder.decode(as_utf8(raw))
        run = ALL_RUNS[ALL_RUNS.index(fields.run.upper())]
        if 0 < len(fields.market) <= limits.MAX_ID_LENGTH and 0 < len(fields.run_id) <= limits.MAX_ID_LENGTH:
            return Header(fields.market, fields.run_id, run, parse_time(fields.solved_at))
    except (ValueError, msgspec.MsgspecError, RecursionError):
        pass
    return parse_solution(raw).header  # finds and names the fault


@collection_paused()
def parse_solution(raw: bytes | None) -> Run:
    """Check a message and turn it into arrays. Raises `Rejected`."""
    document, digest = load(raw)
    _check_version_and_size(document)
    try:
        solution = Solution.model_validate(document)
    except ValidationError as error:
        raise Rejected(describe(error, Solution, document)) from None
    del document
    return _arrays(solution, digest)


def _check_version_and_size(document: dict[str, Any]) -> None:
    """Before validation: another version's fields mean nothing here, and size should be refused quickly."""
    version = document.get("version", FORMAT_VERSION)
    if version != FORMAT_VERSION or version is True:
        raise Rejected(f"version: unknown version {shown(version)}; this release reads version {FORMAT_VERSION}")
    if "settings_hash" in document:
        raise Rejected("this is a result, not a solution: it has a settings_hash")
    resources, intervals = document.get("resources"), document.get("intervals")
    if isinstance(resources, list) and isinstance(intervals, list):
        if len(resources) > limits.MAX_RESOURCES:
            raise Rejected(f"resources: {len(resources):,} exceed the limit of {limits.MAX_RESOURCES:,}")
        if len(resources) * len(intervals) > limits.MAX_CELLS:
            raise Rejected(
                f"resources: {len(resources):,} times {len(intervals):,} intervals "
                f"exceed the limit of {limits.MAX_CELLS:,}"
            )


def _arrays(solution: Solution, digest: bytes) -> Run:
    horizon = grid.read_horizon(solution)
    baa_table = EntityTable(solution.baas, len(horizon), "BAA")
    intertie_table = EntityTable(solution.interties, len(horizon), "intertie")
    resource_table = EntityTable(solution.resources, len(horizon), "resource")
    baas = grid.read_baas(baa_table)
    interties = grid.read_interties(intertie_table)
    resources = read_resources(resource_table, horizon, baa_table, intertie_table)
    return Run(
        header=Header(solution.market, solution.run_id, solution.run, solution.solved_at),
        digest=digest,
        horizon=horizon,
        peaker_price=Table([solution], len(horizon), lambda _: "").series("peaker_price")[0],
        baas=baas,
        interties=interties,
        transfers=grid.read_transfers(solution, baa_table, intertie_table),
        suppliers=read_suppliers(EntityTable(solution.suppliers, len(horizon), "supplier"), resources, baa_table),
        resources=resources,
        constraints=grid.read_constraints(solution, resource_table),
        minimum_online=grid.read_minimum_online(solution, resource_table),
        costs=read_costs(resource_table, resources),
        instructions=read_instructions(resource_table, resources),
        failed_steps=frozenset(solution.failed_steps or ()),
    )
