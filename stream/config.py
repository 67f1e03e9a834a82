"""Settings: the defaults, overlaid by a TOML file, overlaid by `SMPM_TABLE__KEY` environment variables."""

import argparse
import difflib
import os
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, SecretStr, ValidationError, model_validator
from pydantic_core import ErrorDetails

from smpm_core import Rules
from smpm_core.messages.faults import models_in
from smpm_core.text import decode
from stream.errors import UserError

_PREFIX = "SMPM_"
_MIB = 1024 * 1024

_KafkaName = Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{1,200}$")]
_Seconds = Annotated[float, Field(gt=0, le=3600, strict=True)]
_Key = tuple[str, ...]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)


class KafkaSettings(_Table):
    """The cluster, the topics and the credentials."""

    broker: str | None = None
    """`HOST:PORT`, or several with commas between. `--broker` overrides it."""
    group: _KafkaName = "smpm"
    """The consumer group. It also names the changelog topics, so a new group starts with empty state."""
    fmm_topic: _KafkaName = "mpm.fmm"
    rtd_topic: _KafkaName = "mpm.rtd"
    mitigated_topic: _KafkaName = "mpm.mitigated"
    rejected_topic: _KafkaName = "mpm.rejected"
    partitions: Annotated[int, Field(ge=1, le=10_000, strict=True)] | None = None
    """Partitions of the input topics. By default that of an input topic that exists, else 1."""
    partitioner: Literal["murmur2", "crc32"] = "murmur2"
    """How producers hash a market to its partition: `murmur2` as Java and aiokafka, `crc32` as librdkafka."""
    replication_factor: Annotated[int, Field(ge=1, le=100, strict=True)] | None = None
    """Copies of each topic that is created. By default 3, or the number of brokers if that is lower."""
    max_message_bytes: Annotated[int, Field(ge=16 * 1024, le=1024 * _MIB, strict=True)] = 72 * _MIB
    """The largest message that is written, before compression."""
    session_timeout_seconds: _Seconds = 10
    """How long a dead worker keeps its partitions."""
    request_timeout_seconds: _Seconds = 40
    """How long to wait for the broker's answer."""
    security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    ssl_ca_file: Path | None = None
    """The authority that signed the brokers' certificates. By default the system's."""
    ssl_certificate_file: Path | None = None
    ssl_key_file: Path | None = None
    ssl_key_password: SecretStr | None = None
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "SCRAM-SHA-512"
    sasl_username: str | None = None
    sasl_password: SecretStr | None = None

    @property
    def input_topics(self) -> tuple[str, str]:
        return self.fmm_topic, self.rtd_topic

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if len({*self.input_topics, self.mitigated_topic, self.rejected_topic}) < 4:
            raise ValueError("the four topics need four different names")
        # Credentials that the protocol ignores would mean an open connection that its owner believes is secured.
        if self.security_protocol.startswith("SASL"):
            if not (self.sasl_username and self.sasl_password):
                raise ValueError(f"{self.security_protocol} needs sasl_username and sasl_password")
        elif self.sasl_username or self.sasl_password:
            raise ValueError("SASL credentials need the security_protocol SASL_SSL or SASL_PLAINTEXT")
        if not self.security_protocol.endswith("SSL") and (self.ssl_ca_file or self.ssl_certificate_file):
            raise ValueError("certificates need the security_protocol SSL or SASL_SSL")
        if (self.ssl_key_file or self.ssl_key_password) and not self.ssl_certificate_file:
            raise ValueError("a client key needs ssl_certificate_file")
        return self


class WebSettings(_Table):
    """The worker's HTTP server."""

    bind: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535, strict=True)] = 6066
    """0 takes any free port, which the log then names."""
    token: SecretStr | None = None
    """Needed for the live view where `bind` is not a loopback address."""


class WorkerSettings(_Table):
    """The worker's local store and its log."""

    data_dir: Path = Path("smpm-data")
    """Scratch space for the tables and the backlog. Each worker takes a subfolder of its own."""
    backlog_bytes: Annotated[int, Field(ge=1, strict=True)] = 256 * _MIB
    """How far each input partition is read ahead for sorting: compressed bytes on disk."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"
    """`auto` is text on a terminal and JSON elsewhere."""


class Config(_Table):
    """A settings file."""

    rules: Rules = Field(default_factory=Rules)
    kafka: KafkaSettings = Field(default_factory=KafkaSettings)
    web: WebSettings = Field(default_factory=WebSettings)
    worker: WorkerSettings = Field(default_factory=WorkerSettings)


def add_config_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE", help="a TOML file of settings")


def load_config(path: Path | None, environment: Mapping[str, str] = os.environ) -> Config:
    """The settings in force. Raises `UserError`, naming the file or variable and never a value."""
    values = _read_file(path) if path is not None else {}
    variables = {}
    for name, key, value in _read_environment(environment):
        variables[key] = name
        table = values
        for part in key[:-1]:
            table = table.setdefault(part, {})
            if not isinstance(table, dict):
                raise UserError(f"{path}: {part} must be a table, written [{part}]")
        table[key[-1]] = value
    try:
        return Config.model_validate(values)
    except ValidationError as error:
        raise UserError("; ".join(_describe(fault, path, variables) for fault in error.errors())) from None


def _read_file(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(path.read_bytes()))
    except ValueError as error:
        raise UserError(f"{path}: not a TOML settings file: {error}") from None


def _settings(model: type[BaseModel] = Config, table: _Key = ()) -> Iterator[tuple[_Key, bool]]:
    """Each setting's key, and whether it takes free text."""
    for name, field in model.model_fields.items():
        if inner := next(models_in(field.annotation), None):
            yield from _settings(inner, (*table, name))
        else:
            kinds = (field.annotation, *get_args(field.annotation))
            yield (*table, name), any(kind in (str, SecretStr, Path) for kind in kinds)


def _read_environment(environment: Mapping[str, str]) -> Iterator[tuple[str, _Key, object]]:
    known = {_PREFIX + "__".join(key).upper(): (key, is_text) for key, is_text in _settings()}
    with_single_underscores = {name.replace("__", "_") for name in known}
    for name, text in environment.items():
        if name in known:
            key, is_text = known[name]
            yield name, key, text if is_text else _toml_value(text)
        # Other names with the prefix are not ours to refuse: Kubernetes sets SMPM_PORT for a service named smpm.
        elif name.startswith(_PREFIX) and ("__" in name or name in with_single_underscores):
            nearest = difflib.get_close_matches(name, known, n=1, cutoff=0)[0]
            raise UserError(f"{name}: unknown setting; the nearest is {nearest}")


def _toml_value(text: str) -> object:
    """A number, boolean or list as TOML writes it. Anything else is a bare word, for the model to judge."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _describe(fault: ErrorDetails, path: Path | None, variables: Mapping[_Key, str]) -> str:
    key = tuple(str(part) for part in fault["loc"])
    dotted = ".".join(key)
    variable = next((name for known, name in variables.items() if key[: len(known)] == known), None)
    place = variable or f"{path or 'the environment'}: {dotted}"
    if fault["type"] != "extra_forbidden":
        return f"{place}: {fault['msg'].removeprefix('Value error, ')}"
    names = sorted({known[:length] for known, _ in _settings() for length in range(1, len(known) + 1)})
    # The last part weighs most, so that a right key in the wrong table is pointed to its own.
    nearest = max(names, key=lambda name: 3 * _likeness(name[-1], key[-1]) + _likeness(".".join(name), dotted))
    return f"{place}: unknown setting; the nearest is {'.'.join(nearest)}"


def _likeness(one: str, other: str) -> float:
    return difflib.SequenceMatcher(None, one.lower(), other.lower()).ratio()
