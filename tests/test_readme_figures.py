"""The README's figures are those of the manual's measured tables."""

import re

import pytest

from tests.manual import PAGES

README = " ".join(PAGES["README.md"].split())


def rows(page, *start):
    """Those of any table whose first cells are `start`, without them."""
    found = ([cell.strip() for cell in line.split("|")[1:-1]] for line in PAGES[page].splitlines())
    return [row[len(start) :] for row in found if tuple(row[: len(start)]) == start]


@pytest.mark.parametrize(
    ("strategy", "law", "air"),
    [("correction", "tang", "30 °C"), ("priced", "lfp", "30 °C"), ("priced", "lfp", "−10 °C")],
)
def test_lives(strategy, law, air):
    [(fuel, _tang, _wang, *others)] = rows("docs/validation.md", f"`{strategy}`", f"`{law}`", air)
    lives = [float(each) for each in others if each != "–"]
    assert rows("README.md", f"`{strategy}`, `{law}`", air) == [[fuel, f"{min(lives)} to {max(lives)} times"]]


def test_distances_from_the_optimum():
    table = re.search(r"(?s)table: days -->(.*?)<!--", PAGES["docs/real-driving.md"])[1]
    found = re.findall(r"(`\S+`) \| \d+ \| \S+ % \| (\S+ %)", table)
    assert len(found) == 5
    assert [car for car, cost in found if f"{cost} on {car}" not in README] == []


def test_fuel_against_epas_tests():
    [(_, hwfet, us06, city)] = rows("docs/validation.md", "**others: median size**")
    assert f"{hwfet} on HWFET, {us06} on US06 and {city} in the city" in README


def test_speeds():
    [(tick, *_)] = rows("docs/performance.md", "the whole tick, frames in to frames out")
    ratios = [int(rows("docs/performance.md", each)[0][1].partition("×")[0]) for each in ("candump", "ASC", "BLF")]
    assert f"A tick takes {tick}" in README
    assert f"{min(ratios)} to {max(ratios)}× faster" in README
