"""The manual's key reference, from the schema. `python -m tools.key_reference PAGE` rewrites it."""

import sys
from pathlib import Path

from aecms.calibration.keys import KEYS, SECTIONS
from aecms.calibration.tables import header
from aecms.calibration.writing import toml_value
from tools.page import markdown, save

MARK = "<!-- `make docs` writes the rest of this page from aecms/calibration/schema.py. -->"
_HEAD = ("key", "unit", "default", "allowed", "meaning")


def with_reference(page: str) -> str:
    lines = [page.partition(MARK)[0] + MARK]
    for section, model in SECTIONS.items():
        lines += ["", f"### [{section}]", ""]
        lines += [" ".join(model.__doc__.split()), ""] if model.__doc__ else []
        lines.append(markdown([_HEAD, *(_row(f"{section}.{name}") for name in model.model_fields)]))
    return "\n".join([*lines, ""])


def _row(name: str) -> list[str]:
    key = KEYS[name]
    allowed = " to ".join(f"{bound:.10g}" for bound in key.bounds) or ", ".join(f"`{each}`" for each in key.choices)
    default = "required" if key.default is None else f"`{toml_value(key.default)}`"
    cells = (f"`{name.partition('.')[2]}`", key.unit, default, f"`{header(name)}`" if key.columns else allowed)
    return [*cells, key.description]


if __name__ == "__main__":
    path = Path(sys.argv[1])
    save(path, with_reference(path.read_text("utf-8")))
