import pytest

from tests.logfiles import decoded, frames_of, logged, speed, written


def candump(tmp_path, stamps):
    """Each frame's byte is its place in the file. A stamp may come with a channel."""
    pairs = [each if isinstance(each, tuple) else (each, "can0") for each in stamps]
    text = "".join(f"({stamp:.6f}) {channel} 100#{index % 256:02X}\n" for index, (stamp, channel) in enumerate(pairs))
    log, frames = frames_of(written(tmp_path / "a.log", text))
    return [time_s for time_s, _, _ in frames], [int(data, 16) for _, _, data in frames], " ".join(log.warnings)


@pytest.mark.parametrize("suffix", [".log", ".asc", ".blf", ".trc", ".csv", ".mf4"])
def test_a_clock_set_forward_is_closed_up_in_every_format(tmp_path, suffix):
    messages = [speed(index / 10 + (index > 2) * 1e7, index) for index in range(5)]
    decoder, samples = decoded(logged(tmp_path / f"a{suffix}", messages))
    assert samples == [(index / 10, index) for index in range(5)]
    assert "jumped forward by 116 days" in decoder.warnings[0]


@pytest.mark.parametrize("back_s", [0.3, 3600, 1.7e9])
def test_a_clock_set_back_is_joined_up(tmp_path, back_s):
    times, order, said = candump(tmp_path, [1.7e9 + index / 10 - (index > 3) * back_s for index in range(7)])
    assert (times, order) == ([index / 10 for index in range(7)], list(range(7)))
    assert "jumped back" in said


def test_a_stop_of_the_car_stays_a_gap(tmp_path):
    times, _, said = candump(tmp_path, [0, 1, 601, 602])
    assert times == [0, 1, 601, 602]
    assert "gap of 10 min" in said


@pytest.mark.parametrize("stray", [0, 1500, 4e9 - 1])
def test_one_wrong_stamp_shifts_no_other_frame(tmp_path, stray):
    times, _, said = candump(tmp_path, [1000, 1000.1, stray, 1000.3, 1000.4])
    assert times == [0, 0.1, 0.1, 0.3, 0.4]
    assert "lone time stamp" in said


def test_swapped_frames_are_sorted(tmp_path):
    times, order, said = candump(tmp_path, [5, 5.1, 5.3, 5.2, 5.4])
    assert (times, order) == ([0, 0.1, 0.2, 0.3, 0.4], [0, 1, 3, 2, 4])
    assert "out of order" in said


def test_buses_written_one_after_the_other_keep_their_stamps(tmp_path):
    times, order, said = candump(tmp_path, [5, 7, 9, (4, "can1"), (6, "can1"), (8, "can1")])
    assert (times, order, said) == ([0, 1, 2, 3, 4, 5], [3, 0, 4, 1, 5, 2], "")
