"""`python -m tools.papers PAGE CYCLES [TABLE...]`, where the folder CYCLES holds those that may not ship."""

import sys
from pathlib import Path

from tools.papers import anselma2020, charging, padovani2013, tang2015, tang2017
from tools.papers.page import rewrite

page, cycles, *names = sys.argv[1:]
tang = tang2017.tables(Path(cycles)) | charging.tables() | tang2015.tables(Path(cycles))
rewrite(Path(page), tang | anselma2020.tables() | padovani2013.tables(), names)
