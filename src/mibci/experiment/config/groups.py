"""The config groups and their options, from the folders alone. It imports no Hydra, so that ``--help`` can use it."""

from collections.abc import Iterable
from pathlib import Path

from mibci.plugins import KINDS, SHIPPED


def options_in(folders: Iterable[Path], group: str) -> list[str]:
    """The names of a group's files, shipped or in these folders. A folder such as ``metric/`` is not a group."""
    if not group or "." in group or group.split("/")[0] in ("", *KINDS):
        return []
    return sorted({path.stem for folder in (SHIPPED, *folders) for path in (folder / group).glob("[!.]*.yaml")})


def groups_in(folders: Iterable[Path]) -> dict[str, list[str]]:
    """The options of every group, by its name."""
    folders = (SHIPPED, *folders)
    found = {
        path.parent.relative_to(folder).as_posix()
        for folder in folders
        for pattern in ("*/*.yaml", "*/*/*.yaml")
        for path in folder.glob(pattern)
    }
    return {group: options for group in sorted(found) if (options := options_in(folders, group))}
