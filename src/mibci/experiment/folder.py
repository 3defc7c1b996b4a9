"""A run's folder, as it is written.

Each fold's record is a file of its own under ``folds/``. The tables are made from those records, and can always be
made again, so any number of processes may fill one folder and any of them may be killed.
"""

import json
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from mibci.errors import InputError
from mibci.experiment.record import Record, headers, rows
from mibci.storage.atomic import sweep_partial, write_json, write_text
from mibci.storage.claims import claim
from mibci.storage.tables import csv_lines

FORMAT_VERSION = 1
_ALWAYS_WRITTEN = ("results", "predictions")


class _Stored(NamedTuple):
    version: int
    record: Record
    lines: dict[str, str]


def read_info(folder: Path) -> dict[str, Any] | None:
    """The content of ``run.json``, or ``None`` if it is missing or damaged."""
    try:
        info = json.loads((folder / "run.json").read_bytes())
        newer = info["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError):
        return None
    if newer:
        raise InputError(
            f"{folder} has format version {info['format_version']}, and this mibci reads up to {FORMAT_VERSION}.\n"
            "Upgrade mibci."
        )
    return info


class RunFolder:
    """``info`` is the content of ``run.json``. Folds are known by their place in its ``folds`` list."""

    def __init__(self, path: Path, info: dict[str, Any]) -> None:
        self.path, self.info = path, info
        self._stored: dict[int, _Stored] = {}

    def create(self, config: dict[str, Any]) -> None:
        write_text(self.path / "config.yaml", yaml.safe_dump(config, sort_keys=False, allow_unicode=True))
        write_json(self.path / "run.json", self.info)

    def record_file(self, index: int) -> Path:
        return self.path / f"folds/{index:04}.json"

    def _claim_file(self, index: int) -> Path:
        return self.path / f"folds/{index:04}.claim"

    def _keep(self, index: int, version: int, record: Record) -> None:
        tables = rows(self.info, self.info["folds"][index], record)
        self._stored[index] = _Stored(version, record, {name: csv_lines(table) for name, table in tables.items()})

    def store(self, index: int, record: Record) -> None:
        write_text(self.record_file(index), json.dumps(vars(record)))
        with suppress(FileNotFoundError):
            self._keep(index, self.record_file(index).stat().st_mtime_ns, record)

    def record(self, index: int) -> Record | None:
        """A fold's record as it is on disk now. A damaged one counts as missing."""
        try:
            version = self.record_file(index).stat().st_mtime_ns
            if index not in self._stored or self._stored[index].version != version:
                self._keep(index, version, Record(**json.loads(self.record_file(index).read_bytes())))
            if self._stored[index].record.digest == self.info["folds"][index]["digest"]:
                return self._stored[index].record
        except (OSError, ValueError, TypeError, LookupError):
            pass
        self._stored.pop(index, None)
        return None

    def records(self) -> dict[int, Record]:
        found = ((index, self.record(index)) for index in range(len(self.info["folds"])))
        return {index: record for index, record in found if record}

    def forget(self, index: int) -> None:
        self.record_file(index).unlink(missing_ok=True)

    def claim(self, index: int, wait: bool = False) -> AbstractContextManager[bool]:
        return claim(self._claim_file(index), wait)

    def claimed(self) -> Iterator[int]:
        """The folds that a process is fitting, or was when it was killed."""
        return (int(path.stem) for path in sorted(self.path.glob("folds/*.claim")) if path.stem.isdigit())

    def publish(self) -> None:
        """Bring the tables up to date with the records.

        It looks again after writing: a slower process could otherwise replace newer tables with older ones.
        """
        written = None
        while (current := self._versions()) != written:
            stored = sorted(self._stored.items())
            for name, header in headers(self.info).items():
                body = "".join(item.lines[name] for _, item in stored)
                if body or name in _ALWAYS_WRITTEN:
                    write_text(self.path / f"{name}.csv", csv_lines([header]) + body)
                else:
                    (self.path / f"{name}.csv").unlink(missing_ok=True)
            for name in ("maps", "features", "details"):
                found = {self.info["folds"][index]["name"]: getattr(item.record, name) for index, item in stored}
                if any(found.values()):
                    write_text(self.path / f"{name}.json", json.dumps({fold: x for fold, x in found.items() if x}))
            written = current

    def _versions(self) -> dict[int, int]:
        return {index: self._stored[index].version for index in self.records()}

    def tidy(self) -> None:
        """Remove what killed processes left of folds that are now done."""
        for index in self.claimed():
            if index < len(self.info["folds"]) and self.record(index):
                self._claim_file(index).unlink(missing_ok=True)
        if len(self._stored) == len(self.info["folds"]):
            sweep_partial(self.path)
            sweep_partial(self.path / "folds")
