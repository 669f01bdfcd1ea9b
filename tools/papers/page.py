"""Tables in a page of the manual, each between two marks: `<!-- table: NAME -->` and `<!-- end -->`."""

import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from aecms.errors import AecmsError
from aecms.files.atomic import atomic_write

Rows = Sequence[Sequence[str]]


def markdown(rows: Rows) -> str:
    """The first row is the head."""
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


def rewrite(page: Path, tables: Mapping[str, Callable[[], Rows]], names: Iterable[str] = ()) -> None:
    """Works out the named tables, or all, saving each. One that lacks an input stays as it is, with a warning."""
    for name in names or tables:
        marks = re.compile(rf"(<!-- table: {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
        if name not in tables or not marks.search(page.read_text("utf-8")):
            raise SystemExit(f"{page} has no table {name}.")
        print(f"{page}: {name}", file=sys.stderr)
        try:
            table = markdown(tables[name]())
        except AecmsError as error:
            print(f"warning: {name} is left as it was: {error}", file=sys.stderr)
            continue
        text = marks.sub(rf"\1{table}\n\2", page.read_text("utf-8"))
        with atomic_write(page) as file:
            file.write(text)
