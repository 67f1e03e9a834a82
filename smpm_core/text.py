"""Text as people save it."""

import json


def encoding_of(head: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, from a byte-order mark or the zero bytes among the first four."""
    return json.detect_encoding(head[:4])


def decode(data: bytes) -> str:
    """The text without its byte-order mark. Raises ValueError rather than guess a code page."""
    encoding = encoding_of(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        name = encoding.upper().removesuffix("-SIG")
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"byte 0x{error.object[error.start]:02x} on line {line} is not valid {name}; save the text as UTF-8"
        ) from None
