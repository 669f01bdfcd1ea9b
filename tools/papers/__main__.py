"""`python -m tools.papers PAGE DATA [TABLE...]`, where the folder DATA holds the cycles that may not ship."""

import sys
from pathlib import Path

from tools.page import rewrite
from tools.papers import anselma2020, charging, padovani2013, tang2015, tang2017

page, data, *names = sys.argv[1:]
cycles = Path(data, "cycles")
tang = {**tang2017.tables(cycles), **charging.tables(), **tang2015.tables(cycles)}
rewrite(Path(page), {**tang, **anselma2020.tables(), **padovani2013.tables()}, names)
