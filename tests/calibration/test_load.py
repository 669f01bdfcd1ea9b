import pytest

from aecms.calibration import load_calibration
from aecms.errors import InputError

BASE = 'extends = "parallel-cvt"\n'
OCV = "soc,ocv_v\n0,3\n1,{}\n"


def write(folder, text, **tables):
    folder.mkdir()
    (folder / "calibration.toml").write_text(f"format = 1\n{text}\n")
    for name, table in tables.items():
        (folder / f"{name}.csv").write_text(table)
    return folder


def test_the_reference_car_is_the_dissertations():
    calibration = load_calibration()
    flat = calibration.flat()
    assert [flat[f"battery.{key}"] for key in ("series", "parallel", "cell_capacity_ah")] == [54, 2, 2.3]
    assert [flat[f"control.{key}"] for key in ("aging", "adaptation", "cvt")] == ["correction", "discrete", "optimal"]
    assert calibration.nominal_equivalence_factor_g == pytest.approx(168, abs=0.05)


def test_the_nearest_of_a_chain_of_sets_wins_and_an_override_beats_all(tmp_path):
    write(tmp_path / "a", BASE + "[battery]\nseries = 60\nparallel = 3\ncharge_max_kw = 9", cell_ocv=OCV.format(3.5))
    write(tmp_path / "b", 'extends = "../a"\n[battery]\nparallel = 4\ncharge_max_kw = 8', cell_ocv=OCV.format(3.6))
    last = write(tmp_path / "c", 'extends = "../b/calibration.toml"\n[battery]\ncharge_max_kw = 7')
    calibration = load_calibration(last, ["battery.charge_max_kw=1", " battery.charge_max_kw = 6", "control.aging=OFF"])
    battery = calibration.values.battery
    assert (battery.cell_capacity_ah, battery.series, battery.parallel, battery.charge_max_kw) == (2.3, 60, 4, 6)
    assert calibration.values.control.aging == "off"
    assert calibration.tables["battery.ocv_curve"].y == (3, 3.6)
    assert calibration.places["battery.parallel"].endswith("b/calibration.toml, line 4")


def test_a_table_is_replaced_by_its_key_or_by_a_later_file_of_the_usual_name(tmp_path, monkeypatch):
    named = write(tmp_path / "a", BASE + '[battery]\nocv_curve = "lab.csv"', lab=OCV.format(3.5), cell_ocv="unread")
    write(tmp_path / "b", 'extends = "../a"', Cell_OCV=OCV.format(3.6))
    monkeypatch.chdir(tmp_path)
    loaded = [load_calibration(named), load_calibration("b"), load_calibration("b", ["battery.ocv_curve=a/lab.csv"])]
    assert [each.tables["battery.ocv_curve"].y[1] for each in loaded] == [3.5, 3.6, 3.5]


@pytest.mark.parametrize("back", ["../a", ".", "../link"])
def test_a_circle_of_extends_is_refused(tmp_path, back):
    first = write(tmp_path / "a", 'extends = "../b"')
    write(tmp_path / "b", f'extends = "{back}"')
    (tmp_path / "link").symlink_to(first)
    with pytest.raises(InputError, match=r"b/calibration\.toml, line 2: extends leads in a circle"):
        load_calibration(first)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE + "[vehicle]\nmass = 1", "line 4: vehicle.mass is not a known key. Did you mean vehicle.mass_kg?"),
        (
            BASE + "[control]\nsoc_traget = 1",
            "line 4: control.soc_traget is not a known key. Did you mean control.soc_t",
        ),
        (BASE + "[control]\nseries = 1", "line 4: control.series is not a known key. Did you mean battery.series?"),
        (BASE + "mass_kg = 1", "line 3: mass_kg is not a known key. Did you mean vehicle.mass_kg?"),
        (BASE + "[batery]\nseries = 1", "line 3: [batery] is not a known section. Did you mean battery?"),
        (BASE + "[[battery]]\nseries = 1", "line 3: battery is a section"),
        (BASE + "[vehicle]\nmass_kg = 1.3", "line 4: vehicle.mass_kg must be at least 50, not 1.3."),
        (BASE + "[battery]\nseries = 54.5", "line 4: battery.series must be a whole number, not 54.5."),
        (BASE + "[control]\naging = false", "line 4: control.aging must be"),
        (BASE + "[control]\nsoc_target = 0.8", "line 4: control.soc_target (0.8) must be below battery.soc_max (0.7)."),
        (BASE + '[engine]\nfuel_map = "dyno.csv"', "line 4: there is no file dyno.csv"),
        (BASE + "[engine]\nfuel_map = 3", "line 4: engine.fuel_map must be text in quotes"),
        (BASE + '[engine]\nfuel_map = ""', "line 4: engine.fuel_map must"),
        ('extends = "paralel-cvt"', "nor a path. Did you mean parallel-cvt?"),
        ('extend = "parallel-cvt"', "line 2: extend is not a known key. Did you mean extends?"),
        ("[vehicle]\n" + BASE, "line 3: extends belongs above the first [section]"),
        ("[vehicle]\nmass_kg = 1500", "vehicle.wheel_radius_m is missing"),
    ],
)
def test_a_mistake_in_the_file_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=r"car/calibration\.toml") as refusal:
        load_calibration(write(tmp_path / "car", text))
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("control.aging", "write KEY=VALUE"),
        ("aging=off", "Did you mean control.aging?"),
        ("control.aging=on", 'not "on"'),
        ("control.soc_target=50", "must be at most 1, not 50"),
        ("control.soc_target=0,5", "Write it with a decimal point"),
        ("control.soc_target=nan", "control.soc_target must be"),
        ("battery.soc_max=0.4", "must be below battery.soc_max (0.4)"),
    ],
)
def test_an_override_is_checked_like_the_file(override, message):
    with pytest.raises(InputError) as refusal:
        load_calibration(overrides=[override])
    assert str(refusal.value).startswith(f"--set {override}: ")
    assert message in str(refusal.value)


def test_a_folder_without_a_set_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"holds no calibration\.toml"):
        load_calibration(tmp_path)


def test_a_pack_alone_is_told_how_to_become_a_car(tmp_path):
    pack = "[battery]\nseries = 90\n"
    (tmp_path / "pack.toml").write_text(f"format = 1\n{pack}")
    with pytest.raises(InputError, match=r"only a pack.*extends.*parallel-phev"):
        load_calibration(tmp_path / "pack.toml")
    (tmp_path / "pack.toml").write_text(f'format = 1\nextends = "parallel-phev"\n{pack}')
    assert load_calibration(tmp_path / "pack.toml").values.battery.series == 90
