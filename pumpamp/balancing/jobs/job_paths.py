"""The files that a job's paths and patterns stand for."""

import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from pumpamp.balancing.jobs.job_file import ChannelNames, JobRun
from pumpamp.errors import InputError, suggest
from pumpamp.records.formats.labels import split_label

Files = Path | dict[str, Path]
"""One capture: a file, or a file for each channel."""


def find_files(patterns: Sequence[str], folder: Path) -> list[Path]:
    """The files that match, in any letter case and with either slash. Each pattern's are in natural order."""
    found: dict[Path, None] = {}
    for pattern in patterns:
        try:
            matches = [
                path for path in _expand(folder, Path(pattern.replace("\\", "/")).parts) if path.is_file()
            ]
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot look for {pattern!r} in {folder}: {error}.") from None
        if not matches:
            raise InputError(f"No file matches '{pattern}' from the job's folder, {folder.resolve()}.")
        found |= dict.fromkeys(sorted(matches, key=_natural_order))
    return list(found)


def files_of(run: JobRun, names: ChannelNames, folder: Path, where: str) -> Sequence[Files]:
    """The captures of a run, which `where` names."""
    if run.channel_files is None:
        return find_files(run.records or (), folder)
    for name in run.channel_files:
        if not matching(name, names.names):
            raise InputError(f"{where}: {name!r} is not under [channels]. {suggest(name, names.names)}")
    files = {name: find_files(patterns, folder) for name, patterns in run.channel_files.items()}
    if len({len(paths) for paths in files.values()}) > 1:
        counts = ", ".join(f"{len(paths)} for {name}" for name, paths in files.items())
        raise InputError(f"{where} needs as many files for each channel, but has {counts}.")
    return [dict(zip(files, paths, strict=True)) for paths in zip(*files.values(), strict=True)]


def check_each_file_has_one_run(captures: Sequence[Sequence[Files]]) -> None:
    """Refuse patterns that overlap."""
    owners: dict[Path, int] = {}
    for number, run in enumerate(captures, 1):
        for path in (
            path for files in run for path in ([files] if isinstance(files, Path) else files.values())
        ):
            if (owner := owners.setdefault(path.resolve(), number)) != number:
                raise InputError(
                    f"{path} is listed in runs {owner} and {number}, but can belong to only one."
                )


def matching(name: str, known: Sequence[str]) -> str | None:
    """`name` as it is spelt among `known`. It may be a whole heading, with its unit: "CH1 / V"."""
    for spelling in (name, split_label(name, over=True)[0]):
        if alike := [each for each in known if each.strip().casefold() == spelling.strip().casefold()]:
            return spelling if spelling in alike else alike[0] if len(alike) == 1 else None
    return None


def _expand(path: Path, parts: Sequence[str]) -> Iterator[Path]:
    if not parts:
        yield path
    elif not set("*?") & set(parts[0]) and (path / parts[0]).exists():
        yield from _expand(path / parts[0], parts[1:])
    elif parts[0] == "**":
        for below in path.glob("**/"):
            yield from _expand(below, parts[1:])
    elif path.is_dir():
        for child in path.iterdir():
            if fnmatchcase(child.name.casefold(), parts[0].casefold()) and not child.name.startswith(
                (".", "~$")
            ):
                yield from _expand(child, parts[1:])


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path).casefold())
