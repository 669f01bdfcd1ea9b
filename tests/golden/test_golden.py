"""Behaviour, frozen. If a change is meant to alter it, run `make golden`, and say why in the commit."""

import json
import lzma

import pytest

from aecms.recording.journal import Journal, Snapshot
from aecms.recording.stored_names import STATE
from aecms.recording.verify import verify
from tests.golden.renew import CASES, path_of


def snapshots(layout, aging):
    with lzma.open(path_of(layout, aging)) as file:
        return [STATE.read(each.state)[0] for each in Journal(file, layout) if isinstance(each, Snapshot)]


def part_of(state, like):
    """Without the fields that are newer than the recording."""
    if isinstance(like, dict):
        return {key: part_of(state[key], each) for key, each in like.items()}
    return [part_of(*pair) for pair in zip(state, like, strict=False)] if isinstance(like, list) else state


@pytest.mark.parametrize(("layout", "aging"), CASES)
def test_a_golden_drive_gives_the_same_bytes_and_ends_in_the_same_state(tmp_path, layout, aging):
    (tmp_path / "drive.aecms").write_bytes(lzma.decompress(path_of(layout, aging).read_bytes()))
    rows, nodes = [], set()
    found = verify(tmp_path / "drive.aecms", after_tick=lambda node, _: (rows.append(node.sample()), nodes.add(node)))
    assert (found.ticks, found.first_mismatch, found.warnings) == (900, None, ())
    assert (rows[0]["speed_kmh"] > 30, rows[0]["mode"], any(row["faults"] for row in rows)) == (True, 1, True)
    last = snapshots(layout, aging)[-1]
    assert json.dumps(part_of(nodes.pop().snapshot(), last)) == json.dumps(last)


@pytest.mark.parametrize("layout", sorted({layout for layout, _ in CASES}))
def test_every_strategy_drives_differently_in_them(layout):
    wears = [snapshots(*case)[-1]["core"]["ah_eff"] for case in CASES if case[0] == layout]
    assert len(set(wears)) == len(wears)
