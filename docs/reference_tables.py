"""Writes the field tables in these pages from the models. Run it after changing a model; a test checks that you did.

A table stands between `<!-- fields: module.Model -->` and `<!-- end -->`.
"""

import importlib
import json
import re
from pathlib import Path

from pydantic import BaseModel

from smpm_core.messages.faults import models_in

DOCS = Path(__file__).parent
_TABLE = re.compile(r"(<!-- fields: (\w+)\.(\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def table(model: type[BaseModel], with_defaults: bool) -> str:
    rows = [["field", "meaning", "default"], ["---"] * 3]
    for name, field in model.model_fields.items():
        meaning = field.description or ""
        if inner := next(models_in(field.annotation), None):
            meaning += f" ([{inner.__name__}](#{inner.__name__.lower()}))"
        is_plain = field.default is not None and not isinstance(field.default, BaseModel)
        default = "required" if field.is_required() else f"`{json.dumps(field.default)}`" if is_plain else ""
        rows.append([f"`{field.alias or name}`", meaning, default])
    return "".join(f"| {' | '.join(row[: 2 + with_defaults])} |\n" for row in rows)


def refreshed(page: str) -> str:
    def fill(match: re.Match[str]) -> str:
        model = getattr(importlib.import_module(f"smpm_core.messages.{match[2]}"), match[3])
        return match[1] + table(model, with_defaults=match[2] != "result") + match[4]

    return _TABLE.sub(fill, page)


if __name__ == "__main__":
    for path in DOCS.glob("*.md"):
        if (page := refreshed(path.read_text())) != path.read_text():
            path.write_text(page)
