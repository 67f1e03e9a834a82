"""A message's bytes as JSON."""

import hashlib
import json
from collections import Counter
from typing import Any

import orjson

from smpm_core import limits, text
from smpm_core.errors import Rejected
from smpm_core.messages.faults import shown

_TOO_DEEP = f"the JSON is nested deeper than the limit of {limits.MAX_NESTING} levels"


def as_utf8(raw: bytes | None) -> bytes:
    if raw is None:
        raise Rejected("the message has no value (a tombstone)")
    if len(raw) > limits.MAX_BYTES:
        raise Rejected(f"the message has {len(raw):,} bytes, above the limit of {limits.MAX_BYTES:,}")
    return raw if text.encoding_of(raw) == "utf-8" else _decoded(raw).encode()


def load(raw: bytes | None) -> tuple[dict[str, Any], bytes]:
    """The JSON object, and a digest of its content that ignores spacing, key order and `extensions`."""
    data = as_utf8(raw)
    try:
        document = orjson.loads(data)
    except orjson.JSONDecodeError as error:
        document = _load_leniently(data, error)
    if not isinstance(document, dict):
        raise Rejected(f"a solution is a JSON object, not {shown(document)}")
    canonical = _canonical(document)
    # Quotes go missing where a repeated key was dropped.
    if canonical.count(b'"') != data.count(b'"'):
        json.loads(data, object_pairs_hook=_refuse_repeated_keys)
    if _drop_extensions(document):
        canonical = _canonical(document)
    return document, hashlib.sha256(canonical).digest()[:16]


def _decoded(raw: bytes) -> str:
    try:
        return text.decode(raw)
    except ValueError as error:
        raise Rejected(str(error)) from None


def _load_leniently(data: bytes, error: orjson.JSONDecodeError) -> Any:
    """Python's parser takes NaN and Infinity, so that validation can name the field that holds one."""
    decoded = _decoded(data)
    try:
        return json.loads(decoded)
    except RecursionError:
        raise Rejected(_TOO_DEEP) from None
    except ValueError:
        where = f"column {error.colno}" if error.lineno == 1 else f"line {error.lineno}, column {error.colno}"
        raise Rejected(f"broken JSON at {where} of the message: {error.msg}") from None


def _canonical(document: dict[str, Any]) -> bytes:
    try:
        return orjson.dumps(document, option=orjson.OPT_SORT_KEYS)
    except orjson.JSONEncodeError as error:
        raise Rejected(_TOO_DEEP if "ecursion" in str(error) else f"broken JSON: {error}") from None


def _refuse_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entity = dict(pairs)
    if len(entity) < len(pairs):
        key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        place = f" in {shown(entity['id'])}" if "id" in entity else " in one object"
        raise Rejected(f"the field {shown(key)} appears twice{place}")
    return entity


def _drop_extensions(document: dict[str, Any]) -> bool:
    resources = document.get("resources")
    entities = [document, *resources] if isinstance(resources, list) else [document]
    holders = [entity for entity in entities if type(entity) is dict and type(entity.get("extensions")) is dict]
    for holder in holders:
        del holder["extensions"]
    return bool(holders)
