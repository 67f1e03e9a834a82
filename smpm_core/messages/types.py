"""Field types shared by the models."""

from datetime import datetime
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, PlainValidator, WithJsonSchema

from smpm_core.limits import MAX_ID_LENGTH, MAX_MAGNITUDE
from smpm_core.times import format_time, parse_time

FORMAT_VERSION = 1
CISO = "CISO"


class Model(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)


def about(description: str, default: Any = ..., **options: Any) -> Any:
    """A field with the text that the schema and the message reference show."""
    return Field(default, description=description, **options)


def _time(value: object) -> datetime:
    if type(value) is str:
        return parse_time(value)
    if isinstance(value, datetime):
        return parse_time(value.isoformat())
    raise ValueError("should be an ISO 8601 time such as 2020-08-15T01:00:00Z")


def _upper(value: object) -> object:
    return value.upper() if isinstance(value, str) else value


def _lower(value: object) -> object:
    return value.lower() if isinstance(value, str) else value


ANY_CASE_UPPER, ANY_CASE_LOWER = BeforeValidator(_upper), BeforeValidator(_lower)

T = TypeVar("T")
# Stopping at the first fault refuses a large bad message quickly.
Many = Annotated[list[T], Field(fail_fast=True)]
Series = Annotated[T | Many[T], Field(union_mode="left_to_right")]

Time = Annotated[
    datetime,
    PlainValidator(_time),
    PlainSerializer(format_time, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
TIME_RULES = get_args(Time)[1:]
Id = Annotated[str, Field(min_length=1, max_length=MAX_ID_LENGTH)]
Number = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE, allow_inf_nan=False)]
NotNegative = Annotated[float, Field(ge=0, le=MAX_MAGNITUDE, allow_inf_nan=False)]
NotPositive = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=0, allow_inf_nan=False)]

RunName = Literal["HASP", "FMM", "RTD"]
RunType = Annotated[RunName, ANY_CASE_UPPER]
Role = Annotated[Literal["buffer", "binding", "advisory"], ANY_CASE_LOWER]
