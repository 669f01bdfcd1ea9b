"""The compiled codec against cantools, through a real DBC and signal map."""

import math

import cantools
import pytest
from cantools.database.can import Database, Message, Signal
from cantools.database.conversion import BaseConversion
from hypothesis import given, settings
from hypothesis import strategies as st

from aecms.bus.coder import Coder
from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.signals.catalogue import INPUTS
from tests.vehicle import packed, unpacked

SLOT = INPUTS["cvt_ratio"].slot


@st.composite
def layouts(draw):
    """A message with one signal, behind a multiplexer in the first byte or not."""
    length, page = draw(st.sampled_from([2, 5, 8, 12, 64])), draw(st.none() | st.integers(0, 200))
    first = 0 if page is None else 8
    room = 8 * length - first
    is_float = room >= 64 and draw(st.booleans())
    bits = draw(st.sampled_from([32, 64]) if is_float else st.integers(1, min(64, room)))
    position, big = first + draw(st.integers(0, room - bits)), draw(st.booleans())
    scale, offset = draw(st.sampled_from([1, 0.5, 0.1, -0.25, 3])), draw(st.sampled_from([0, -40, 0.5]))
    signal = Signal(
        "Value",
        position ^ 7 if big else position,
        bits,
        "big_endian" if big else "little_endian",
        is_signed=draw(st.booleans()),
        conversion=BaseConversion.factory(scale, offset, None, is_float),
        multiplexer_ids=None if page is None else [page],
        multiplexer_signal=None if page is None else "Page",
    )
    selector = [] if page is None else [Signal("Page", 0, 8, is_multiplexer=True)]
    return Message(0x123, "M", length, [*selector, signal], is_extended_frame=draw(st.booleans()), is_fd=length > 8)


def coded(message, folder):
    (folder / "m.dbc").write_text(Database([message]).as_dbc_string())
    (folder / "m.toml").write_text('format = 1\n[inputs.cvt_ratio]\nsignal = "M.Value"\n')
    wiring = load_wiring(BusOptions(folder / "m.toml", [str(folder / "m.dbc")]))
    return Coder(wiring.tables), cantools.database.load_file(folder / "m.dbc").messages[0]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("codec")


@settings(max_examples=150)
@given(layout=layouts(), data=st.binary(min_size=64, max_size=64))
def test_any_layout_decodes_as_cantools_does(folder, layout, data):
    coder, message = coded(layout, folder)
    pages = message.get_signal_by_name("Value").multiplexer_ids
    data = (bytes(pages) + data[1:] if pages else data)[: message.length]
    frame_id = 0x123 | message.is_extended_frame << 31
    expected = message.decode(data)["Value"]

    [(_, _, values)] = coder.decode(packed(frame_id, data))
    # The last values of a 64-bit range round up to one past it.
    if math.isfinite(expected) and not (math.isnan(values[SLOT]) and abs(expected) > 2**60):
        assert values[SLOT] == pytest.approx(expected, rel=1e-14)
    else:
        assert math.isnan(values[SLOT]) or math.isinf(expected)
    assert coder.decode(packed(frame_id ^ 1 << 31, data)) == []
    if pages:
        assert coder.decode(packed(frame_id, bytes([pages[0] + 1]) + data[1:]))[0][2] == {}


@settings(max_examples=150)
@given(layout=layouts(), share=st.floats(0, 1))
def test_any_layout_encodes_as_cantools_does_and_saturates(folder, layout, share):
    coder, message = coded(layout, folder)
    signal = message.get_signal_by_name("Value")
    pages = {"Page": signal.multiplexer_ids[0]} if signal.multiplexer_ids else {}
    low = -(2 ** (signal.length - 1)) if signal.is_signed else 0
    high = low + 2**signal.length - 1

    def sent(value):
        [(frame_id, data)] = unpacked(coder.encode(0, {SLOT: value}))
        assert frame_id == 0x123 | message.is_extended_frame << 31
        return data

    value = (max(low, -(2**40)) * (1 - share) + min(high, 2**40) * share) * signal.scale + signal.offset
    assert sent(value) == message.encode(pages | {"Value": value}, strict=False)
    for beyond in (1e300, -1e300, -math.inf):  # an input of +inf leaves its bits to another
        raw = message.decode(sent(beyond), scaling=False)["Value"]
        if signal.is_float:
            assert math.isfinite(raw)
            assert raw * beyond * signal.scale > 0
        else:
            assert abs(raw - (high if beyond * signal.scale > 0 else low)) <= (2048 if signal.length > 53 else 0)


@pytest.mark.parametrize(
    ("table", "key", "value"),
    [("fields", "slot", 88), ("messages", "first_field", 500), ("messages", "page_count", 0), ("messages", "bus", 8)],
)
def test_tables_from_a_damaged_recording_are_refused(table, key, value):
    tables = load_wiring(BusOptions()).tables
    tables[table][0][key] = value
    with pytest.raises(ValueError, match="out of bounds"):
        Coder(tables)
