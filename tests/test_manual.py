"""The manual's commands run and print what it shows, the names that it quotes exist, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
import uuid
from contextlib import nullcontext

import pytest
import typer

import aecms as package
from aecms.calibration.keys import KEYS
from aecms.cli import COMMANDS
from aecms.cli.app import command_line
from tests.manual import FENCE, PAGES, blocks, furnish, lines_not_printed, quoted_on, shown_on
from tests.support import ROOT, aecms, running

# The commands that cannot run here, by how they begin. Their options are checked; every other command is run.
NOT_RUN = {
    "hil/README.md": {
        "aecms run --interface socketcan": "a CAN interface, and a second computer",
        "aecms emulate --interface socketcan": "a CAN interface, and a second computer",
    },
    "docs/raspberry-pi.md": {
        "sudo aecms doctor --interface socketcan": "root, and a CAN interface",
        "sudo aecms doctor --network-file": "root, and a map in /etc",
        "sudo aecms replay /var/log/aecms/": "root, and the service's recording",
    },
}
# The commands that are there to show a failed check, by how they begin.
FAILING = ("aecms replay run.aecms --verify --set",)
# These set up or look at a computer, and are not ours to test.
SYSTEM_TOOLS = {"sudo", "sudoedit", "journalctl", "source"}
# With these, a command would reach beyond its scratch folder.
OUTWARD = re.compile(r"--interface|--scheduler|--xcp[ =]\S*:|[ =][/~]")
QUICK_PAGES = {"README.md", "docs/calibration.md", "docs/charging.md", "docs/cycles.md"}

every_page = pytest.mark.parametrize("page", PAGES)


def runs_here(page, shown):
    return shown.words[0] in ("aecms", "cp") and not shown.line.startswith(tuple(NOT_RUN.get(page, ())))


def find_command(words):
    """The command that the words after `aecms` name, and its arguments."""
    command = typer.main.get_command(command_line(words[0]))
    while words and hasattr(command, "commands"):
        command, words = command.commands[words[0]], words[1:]
    return command, words


def options_of(command):
    below = getattr(command, "commands", {}).values()
    return {"--help"}.union(*(each.opts for each in command.params), *map(options_of, below))


def run_as_shown(arguments, folder):
    """As on the page, but on a port and a channel of its own, and for two seconds where it would serve for minutes."""
    plant = nullcontext()
    if arguments[0] == "hil" and "--xcp" in arguments:
        arguments = [*arguments, "--xcp", 0, "--duration", 2]
    if arguments[0] == "run":
        channel = ("--channel", uuid.uuid4().hex)
        arguments, plant = [*arguments, *channel], running("emulate", *channel)
    with plant:
        return aecms(*arguments, cwd=folder)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[] if page in QUICK_PAGES else [pytest.mark.slow])
        for page in PAGES
        if any(runs_here(page, shown) for shown in shown_on(page))
    ],
)
def test_the_commands_run_in_order_and_print_what_is_shown(page, tmp_path):
    furnish(tmp_path, page)
    for shown in (each for each in shown_on(page) if runs_here(page, each)):
        assert not OUTWARD.search(shown.line), f"list this in NOT_RUN: {shown.line}"
        program, *arguments = shown.words
        if program == "cp":
            shutil.copy(*(tmp_path / each for each in arguments))
            continue
        done = run_as_shown(arguments, tmp_path)
        printed = done.stdout + done.stderr
        assert done.returncode == int(shown.line.startswith(FAILING)), f"{shown.line}\n{printed}"
        assert lines_not_printed(shown.output, printed) == [], f"{shown.line}\n{printed}"


@pytest.mark.slow
def test_the_demo_prints_what_the_readme_shows(tmp_path):
    (shown,) = (each for each in shown_on("README.md") if each.words == ["make", "demo"])
    done = subprocess.run([sys.executable, "-m", "aecms.cli.demo", tmp_path / "demo.html"], capture_output=True)
    assert done.returncode == 0, done.stderr
    assert shown.output
    assert lines_not_printed(shown.output, done.stdout.decode()) == []
    assert set(shown.output.splitlines()) - set(done.stdout.decode().splitlines()) == {"…"}, "its figures have changed"


def test_output_may_differ_in_its_numbers_but_not_in_its_labels_or_their_order():
    printed = "Title\nFuel  1,541.7 g (+1.2 %)\nWear  14 Ah\n"
    assert lines_not_printed("…\nFuel 9 g (-3 %)\nWear 1 Ah", printed) == []
    assert lines_not_printed("Fuel 9 kg (-3 %)\nWear 1 Ah\nTitle", printed) == ["Fuel 9 kg (-3 %)", "Title"]


@every_page
def test_no_command_is_shown_in_a_way_that_would_leave_it_untested(page):
    for language, body in FENCE.findall(PAGES[page]):
        assert language in ("console", "toml", "python", "ini", ""), "show commands in a `console` block, after `$ `"
        assert body.startswith("$ ") == (language == "console"), body
        assert not re.search(r"(?m)^ *(sudo|make|aecms) ", body), body
    for shown in shown_on(page):
        if not runs_here(page, shown) and not shown.line.startswith(tuple(NOT_RUN.get(page, ()))):
            assert shown.words[0] in {"make", *SYSTEM_TOOLS}, shown.line
            assert not re.search(rf"\baecms ({'|'.join(COMMANDS)})\b", shown.line), f"list it in NOT_RUN: {shown.line}"
    for start in NOT_RUN.get(page, ()):
        assert sum(shown.line.startswith(start) for shown in shown_on(page)) == 1, start


@every_page
def test_every_command_shown_is_one_that_the_program_accepts(page):
    for words in (shown.words[shown.words[0] == "sudo" :] for shown in shown_on(page)):
        if words[0] == "aecms":
            command, arguments = find_command(words[1:])
            command.make_context(command.name, arguments)


@every_page
def test_the_commands_options_targets_keys_and_files_named_in_the_text_exist(page):
    any_option = options_of(typer.main.get_command(command_line(*COMMANDS)))
    targets = re.findall(r"(?m)^([a-z-]+):", (ROOT / "Makefile").read_text())
    sections = "|".join({key.partition(".")[0] for key in KEYS})
    for text in quoted_on(page) + [shown.line for shown in shown_on(page) if shown.words[0] == "make"]:
        words = text.removeprefix("aecms ").split()
        options = set(re.findall(r"(?<!\S)--[a-z][\w-]*", text))
        if text.startswith("aecms ") or (words[0] in COMMANDS and options):
            assert options <= options_of(find_command(words)[0]), text
        elif text.startswith("--"):
            assert options <= any_option, text
        elif text.startswith("make "):
            assert shlex.split(text)[1] in targets, text
        elif key := re.match(rf"({sections})\.(?!csv|toml|dbc|py|pxd)\w+", text):
            assert any(each.startswith(key[0]) for each in KEYS) if text.endswith("…") else key[0] in KEYS, text
        elif re.fullmatch(r"[\w/]+/\w+\.(py|pyx|pxd)", text) and "mine" not in text:
            assert (ROOT / text).exists() or (ROOT / "aecms" / text).exists(), text


def test_the_python_examples_run_and_show_the_whole_api(capsys):
    exec("\n".join(blocks("docs/python.md", "python")), {})
    assert not re.search(r"\b(nan|None)\b", capsys.readouterr().out)
    assert [name for name in package.__all__ if not re.search(rf"`(aecms\.)?{name}`", PAGES["docs/python.md"])] == []
    assert sorted(page for page, text in PAGES.items() if "import aecms" in text) == [
        "docs/own-strategy.md",
        "docs/python.md",
    ]


@pytest.mark.slow
def test_the_learned_policy_comes_near_the_optimum_on_cycles_that_it_did_not_see():
    pytest.importorskip("gymnasium")
    exec("\n".join(blocks("docs/own-strategy.md", "python")), names := {})
    assert [run.extra_fuel_pct < 6 for run in names["table"].runs] == [True] * 4


@every_page
def test_links_lead_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)", PAGES[page]):
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], file


def test_the_readmes_table_links_each_page_once():
    rows = re.findall(r"\]\((\S*?)\)", PAGES["README.md"].partition("## Manual")[2])
    assert sorted(rows) == sorted(set(PAGES) - {"README.md", "calib/cycles/README.md"})
