"""Tables in a page of the manual, each between two marks: `<!-- table: NAME -->` and `<!-- end -->`."""

import re
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from aecms.errors import AecmsError
from aecms.files.atomic import atomic_write

Rows = Sequence[Sequence[str]]
Tables = Mapping[str, Callable[[], Rows]]


def markdown(rows: Rows) -> str:
    """The first row is the head."""
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


def with_table(text: str, name: str, rows: Rows) -> str:
    return _marks(name).sub(lambda found: f"{found[1]}{markdown(rows)}\n{found[2]}", text)


def save(page: Path, text: str) -> None:
    with atomic_write(page) as file:
        file.write(text)


def rewrite(page: Path, tables: Tables, names: Sequence[str] = ()) -> None:
    """Works out the named tables, or all, saving each. One that lacks an input stays as it is, with a warning."""
    marked = [name for name in tables if _marks(name).search(page.read_text("utf-8"))]
    if unknown := [name for name in names or tables if name not in marked]:
        raise SystemExit(f"{page} has no table {unknown[0]}. Its tables are: {', '.join(marked)}.")
    for name in names or tables:
        print(f"{page}: {name}", file=sys.stderr)
        try:
            rows = tables[name]()
        except AecmsError as error:
            print(f"warning: {name} is left as it was: {error}", file=sys.stderr)
            continue
        save(page, with_table(page.read_text("utf-8"), name, rows))


def _marks(name: str) -> re.Pattern[str]:
    return re.compile(rf"(<!-- table: {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
