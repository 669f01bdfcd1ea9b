"""`python -m tools.validation PAGE DATA BLAST_PYTHON [TABLE...]`. DATA holds the measurements, which may not ship."""

import sys
from pathlib import Path

from tools.page import Rows, rewrite
from tools.validation import cells, control, epa, insight
from tools.validation.measured import all_series
from tools.validation.plot import write_plot


def main(page: Path, data: Path, python: str, names: list[str]) -> None:
    def errors() -> Rows:
        every = all_series(data / "aging")
        predicted = [cells.predictions(series, python) for series in every]
        write_plot(page.with_suffix(".png"), every, predicted)
        return cells.error_rows(every, predicted)

    tables = {
        "errors": errors,
        "large-cell": lambda: cells.large_cell_rows(python),
        "scored": lambda: control.scored_rows(python),
        "priced": lambda: control.priced_rows(data / "driving"),
        "toyotas": lambda: epa.toyota_table(data),
        "makes": lambda: epa.makes_table(data),
        "cold": lambda: epa.cold_table(data),
        "insight": lambda: insight.rows(data),
    }
    rewrite(page, tables, names)


main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3], sys.argv[4:])
