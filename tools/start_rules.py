"""`python -m tools.start_rules`: computes the shipped sets' start rules anew."""

from aecms.calibration import load_calibration
from aecms.calibration.keys import KEYS
from aecms.calibration.tables import as_csv
from aecms.files.shipped import shipped
from aecms.study.fit.start_rule import TABLES, with_start_rule

if __name__ == "__main__":
    for name in ("power-split", "series-phev", "parallel-phev", "family-hybrid"):
        tables = with_start_rule(load_calibration(name)).tables
        for key in TABLES:
            shipped("calib", name, KEYS[key].default).write_text(as_csv(tables[key], key))
