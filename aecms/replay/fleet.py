"""Many logs: finds them, reads and replays them in parallel, and joins those that belong together."""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from pathlib import Path
from typing import TypeVar

from aecms.errors import AecmsError, InputError
from aecms.replay.measure import measure
from aecms.replay.measured import Failure, Measured, joined, natural_order
from aecms.replay.replay import Replay, replay
from aecms.replay.request import ReplayRequest
from aecms.study.sweep import as_finished, workers

Job = TypeVar("Job", Path, Measured)
Done = TypeVar("Done")

GROUPINGS = ("folder", "vehicle")
SUFFIXES: tuple[str, ...] = (".log", ".asc", ".blf", ".trc", ".mf4", ".mdf", ".csv", ".tsv", ".txt", ".aecms")
SUFFIXES += (".crtd", ".mpt", ".xlsx", ".xlsm")
_COMPANIONS = (".dbc", ".arxml", ".sym", ".kcd", ".toml", ".md", ".json", ".html")
_FILES_PER_WORKER = 8  # between clearings of the scratch folder


def find_logs(paths: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """The files, with those in and below the folders; and the files there that were passed over for their suffix."""
    found, passed = {}, []
    for path in paths:
        if not path.is_dir():
            found[path.resolve()] = path
            continue
        inside = [each for each in path.rglob("*") if each.is_file()]
        inside = [
            each for each in inside if not any(part.startswith((".", "~$")) for part in each.relative_to(path).parts)
        ]
        logs = [each for each in inside if each.name.lower().removesuffix(".gz").endswith(SUFFIXES)]
        if not logs:
            raise InputError(f"{path}: the folder holds no log: no name ends in {', '.join(SUFFIXES)}.")
        found |= {each.resolve(): each for each in sorted(logs, key=natural_order)}
        passed += [each for each in sorted(set(inside) - set(logs)) if each.suffix.lower() not in _COMPANIONS]
    return list(found.values()), passed


def replay_all(
    files: Sequence[Path], request: ReplayRequest, group_by: str | None, jobs: int
) -> Iterator[Replay | Failure]:
    """Results come as they are finished, in order. A file that fails gives a `Failure`, and the rest go on."""
    for batch in _batches(files, group_by, jobs * _FILES_PER_WORKER):
        with tempfile.TemporaryDirectory(prefix="aecms-") as folder:
            logs: list[Measured] = []
            work = partial(measure, request=request, folder=Path(folder), is_whole_drive=group_by is None)
            for found in _mapped(work, batch, jobs):
                for each in [found] if isinstance(found, Failure) else found:
                    if isinstance(each, Failure):
                        yield each
                    elif group_by == "vehicle" and each.vehicle is None:
                        advice = "Name its column under [table] in the map, or use --group-by folder."
                        yield Failure(each.name, f"{each.name}: the log does not say which vehicle it is of. {advice}")
                    else:
                        logs.append(each)
            yield from _mapped(partial(replay, request=request), _grouped(logs, group_by), jobs)


def replay_on_cluster(
    files: Sequence[Path], request: ReplayRequest, group_by: str | None, scheduler: str
) -> Iterator[Replay | Failure]:
    """One task for each group, as its samples stay on one worker's disk. An interruption keeps the finished ones."""
    tasks = [partial(_replay_batch, batch, request, group_by) for batch in _batches(files, group_by, 1)]
    finished: dict[int, list[Replay | Failure]] = {}
    try:
        with workers(None, scheduler) as executor:
            finished.update(as_finished(tasks, executor))
    finally:
        yield from (result for number in sorted(finished) for result in finished[number])


def _replay_batch(files: Sequence[Path], request: ReplayRequest, group_by: str | None) -> list[Replay | Failure]:
    return list(replay_all(files, request, group_by, 1))


def _batches(files: Sequence[Path], group_by: str | None, size: int) -> Iterator[list[Path]]:
    """No group is split between two."""
    groups: dict[object, list[Path]] = defaultdict(list)
    for path in files:
        groups[path if group_by is None else path.parent.resolve() if group_by == "folder" else None].append(path)
    batch: list[Path] = []
    for group in groups.values():
        batch += group
        if len(batch) >= size:
            yield batch
            batch = []
    if batch:
        yield batch


def _grouped(logs: list[Measured], group_by: str | None) -> list[Measured]:
    if group_by is None:
        return logs
    groups: dict[str, list[Measured]] = defaultdict(list)
    for each in logs:
        names = [str(each.files[0].parent)] * (group_by == "folder") + [f"vehicle {each.vehicle}"] * bool(each.vehicle)
        groups[", ".join(names)].append(each)
    return [joined(name, pieces) for name, pieces in groups.items()]


def _name(job: Path | Measured) -> str:
    return str(job) if isinstance(job, Path) else job.name


def _attempt(work: Callable[[Job], Done], job: Job) -> Done | Failure:
    try:
        return work(job)
    except (AecmsError, OSError, MemoryError) as error:
        name, said = _name(job), str(error) or "There is not enough memory."
        return Failure(name, said if said.startswith(name) else f"{name}: {said}")


def _mapped(work: Callable[[Job], Done], jobs: Sequence[Job], count: int) -> Iterator[Done | Failure]:
    if min(count, len(jobs)) <= 1:
        yield from (_attempt(work, job) for job in jobs)
        return
    done = 0
    while done < len(jobs):
        try:
            with workers(min(count, len(jobs) - done), processes=True) as pool:
                for future in [pool.submit(_attempt, work, job) for job in jobs[done:]]:
                    yield future.result()
                    done += 1
        except BrokenProcessPool:  # Some job killed its worker. Alone, this one shows whether it was the cause.
            try:
                with workers(1, processes=True) as pool:
                    yield pool.submit(_attempt, work, jobs[done]).result()
            except BrokenProcessPool:
                yield Failure(_name(jobs[done]), f"{_name(jobs[done])}: the process that worked on it died.")
            done += 1
