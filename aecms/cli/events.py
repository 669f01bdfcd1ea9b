"""`aecms events`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from aecms.cli.options import Json
from aecms.cli.output import print_json, print_warnings


def events(
    path: Annotated[Path, Argument(metavar="PATH", help="A recording, or a --state folder.")], as_json: Json = False
) -> None:
    """Tell what happened to the controller, and why."""
    from aecms.recording.stored_events import stored_events
    from aecms.report.events import event_lines

    found, warnings = stored_events(path)
    print_warnings(warnings)
    if as_json:
        print_json({"events": found, "warnings": warnings})
    else:
        print(*event_lines(found), sep="\n")
