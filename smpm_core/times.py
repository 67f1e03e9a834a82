"""Market time. Interval starts are whole seconds since 1970 in UTC, so 23- and 25-hour days need no care."""

from datetime import UTC, datetime, timedelta
from functools import lru_cache

MINUTE = 60
QUARTER = 15 * MINUTE
HOUR = 60 * MINUTE
DAY = 24 * HOUR
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class BadTime(ValueError):
    pass


@lru_cache(maxsize=4096)
def parse_time(text: str) -> datetime:
    """An ISO 8601 time with an offset, in UTC.

    >>> format_time(parse_time("2020-08-14T18:00:00-07:00"))
    '2020-08-15T01:00:00Z'
    """
    try:
        moment = datetime.fromisoformat(text.upper())
        if moment.tzinfo is not None:
            return moment.astimezone(UTC)
    except (ValueError, OverflowError):
        raise BadTime(f"{text[:60]!r} is not an ISO 8601 time such as 2020-08-15T01:00:00Z") from None
    raise BadTime(f"{text[:60]!r} has no UTC offset; add Z or one such as -07:00")


def format_time(moment: datetime | int) -> str:
    if not isinstance(moment, datetime):
        moment = EPOCH + timedelta(seconds=int(moment))
    return moment.isoformat().replace("+00:00", "Z")


def seconds(moment: datetime) -> int:
    return (moment - EPOCH) // timedelta(seconds=1)
