"""`python -m tools.start_rules`: computes the shipped sets' start rules anew."""

from aecms.calibration import load_calibration
from aecms.calibration.tables import as_csv
from aecms.files.shipped import shipped
from aecms.study.fit.start_rule import with_start_rule

KEY = "control.start_rule"

if __name__ == "__main__":
    for name in ("power-split", "series-phev", "parallel-phev", "family-hybrid"):
        table = with_start_rule(load_calibration(name)).tables[KEY]
        shipped("calib", name, "start-rule.csv").write_text(as_csv(table, KEY))
