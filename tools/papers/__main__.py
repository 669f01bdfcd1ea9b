"""`python -m tools.papers PAGE DATA [TABLE...]`, where DATA holds the cycles and measurements that may not ship."""

import sys
from pathlib import Path

from tools.page import rewrite
from tools.papers import anselma2020, batteries2017, charging, pack_use, padovani2013, tang2015, tang2017

page, data, *names = sys.argv[1:]
cycles = Path(data, "cycles")
tang = {**tang2017.tables(cycles), **charging.tables(), **tang2015.tables(cycles), **pack_use.tables(Path(data))}
rewrite(
    Path(page), {**tang, **anselma2020.tables(), **batteries2017.tables(Path(data)), **padovani2013.tables()}, names
)
