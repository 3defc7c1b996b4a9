"""A run's folder, and the runs of a study folder.

Each fold's record is a file of its own under ``folds/``. The tables are made from those records, and can always be
made again, so any number of processes may fill one folder and any of them may be killed.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import yaml

from mibci.errors import InputError, listing
from mibci.released import keeps_old_names
from mibci.results.migrations import upgraded
from mibci.results.record import Record, headers, history_columns, history_rows, rows
from mibci.storage.atomic import FileInUseError, remove, remove_partial, write_json, write_text
from mibci.storage.claims import claim
from mibci.storage.digest import digest
from mibci.storage.tables import csv_lines, read_csv

FORMAT_VERSION = 1
_ALWAYS_WRITTEN = ("results", "predictions")
_TEXT = {"dataset", "model", "protocol", "subject", "session", "run", "status", "test_data_used"}
_TEXT |= {"y_true", "y_pred", "setting", "value", "reason"}
_REMEDY = "Run the command that made it again, which writes it afresh and fits only what is missing."
# What every release has written to run.json, and readers rely on.
_ENTRIES = {
    **dict.fromkeys(("dataset", "model", "protocol", "hash", "created", "fingerprint", "test_data_used"), str),
    **dict.fromkeys(("settings", "subject_fingerprints", "versions", "hardware"), dict),
    **dict.fromkeys(("folds", "classes", "channels", "notes"), list),
    **dict.fromkeys(("seed", "simulated", "n_times", "n_trials", "n_independent_trials"), int),
    **dict.fromkeys(("command", "sfreq", "tmin"), object),
}
_FOLD_ENTRIES = {"name": str, "fold": int, "n_train": int, "n_test": dict, "digest": str}
_SECTIONS = ("preprocess", "protocol", "data", "model", "trainer", "logger")
# The ending of a table's stand-in, which is written while Windows refuses to replace the table itself.
_NEWER = ".csv.new"


class _Stored(NamedTuple):
    version: int
    record: Record
    lines: dict[Any, str]
    logged: set[str]


def read_info(folder: Path) -> dict[str, Any] | None:
    """The content of ``run.json`` in today's form, or ``None`` if it is missing or damaged."""
    try:
        info = json.loads((folder / "run.json").read_bytes())
        if info["format_version"] <= FORMAT_VERSION:
            is_whole = _has(info, _ENTRIES) and all(_has(fold, _FOLD_ENTRIES) for fold in info["folds"])
            return upgraded(info, folder) if is_whole and info["folds"] else None
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
    raise InputError(
        f"{folder} has format version {info['format_version']}, and this mibci reads up to {FORMAT_VERSION}.\n"
        "Upgrade mibci."
    )


def _has(entries: dict[str, Any], kinds: dict[str, Any]) -> bool:
    return all(key in entries and isinstance(entries[key], kind) for key, kind in kinds.items())


def same_reading(first: dict[str, Any], second: dict[str, Any], spectra: Callable[[], tuple[Any, Any]]) -> bool:
    """Whether two runs of the same files read the same signals from them.

    Parameters
    ----------
    first, second : dict
        Their ``run.json``.
    spectra : callable
        Gives the ``spectra.json`` of both, which stand in for the ``readings`` that older runs lack.
    """
    if "readings" in first and "readings" in second:
        pairs = [(own, second["readings"].get(subject, own)) for subject, own in first["readings"].items()]
        return all(np.allclose(a, b, rtol=0, atol=1e-6 * a[1]) for a, b in pairs)
    if first["fingerprint"] != second["fingerprint"] or not all(both := spectra()):
        return True
    a, b = (
        [value for classes in item["density"].values() for row in classes.values() for value in row] for item in both
    )
    return len(a) == len(b) and np.allclose(a, b, rtol=1e-3, atol=1e-9 * max(a, default=0))


class Status(NamedTuple):
    """A run's folds by name. ``failed`` gives each one's reason."""

    done: list[str]
    failed: dict[str, str]
    missing: list[str]


@keeps_old_names
class Run:
    """One job's folder, to be filled or read. docs/results.md describes every file.

    Parameters
    ----------
    folder : Path
    info : dict
        The content of ``run.json``. Folds are known by their place in its ``folds`` list.
    """

    def __init__(self, folder: Path, info: dict[str, Any]) -> None:
        self.folder, self.info = folder, info
        self._stored: dict[int, _Stored] = {}

    def create(self, config: dict[str, Any]) -> None:
        write_text(self.folder / "config.yaml", yaml.safe_dump(config, sort_keys=False, allow_unicode=True))
        vars(self).pop("config", None)
        self.info["config_digest"] = self._config_digest()
        write_json(self.folder / "run.json", self.info)

    def _config_digest(self) -> str:
        return digest((self.folder / "config.yaml").read_text("utf-8"))

    def has_whole_config(self) -> bool:
        """Whether ``config.yaml`` is as it was written. That of an earlier release must at least have every section."""
        try:
            if "config_digest" in self.info:
                return self._config_digest() == self.info["config_digest"]
            return all(isinstance(self.config.get(section), dict) for section in _SECTIONS)
        except (OSError, ValueError):
            return False

    def record_file(self, index: int) -> Path:
        return self.folder / f"folds/{index:04}.json"

    def traceback_file(self, index: int) -> Path:
        return self.folder / f"tracebacks/{self._label(index)}.txt"

    def model_file(self, index: int) -> Path:
        """Where a fold's tested model is kept, if it is."""
        return self.folder / f"models/{self._label(index)}.npz"

    def training_folder(self, index: int) -> Path:
        """For what Lightning's callbacks, loggers and profilers write in this fold."""
        return self.folder / "training" / self._label(index)

    def _label(self, index: int) -> str:
        return f"{index:04}-" + re.sub(r"\W+", "_", self.info["folds"][index]["name"], flags=re.ASCII)[:60]

    def _history_file(self, index: int) -> Path:
        return self.folder / f"folds/{index:04}.history"

    def _claim_file(self, index: int) -> Path:
        return self.folder / f"folds/{index:04}.claim"

    def _keep(self, index: int, version: int, record: Record) -> None:
        tables = rows(self.info, self.info["folds"][index], record)
        self._stored[index] = _Stored(
            version, record, {name: csv_lines(table) for name, table in tables.items()}, history_columns(record.history)
        )

    def store(self, index: int, record: Record) -> None:
        write_text(self.record_file(index), json.dumps(vars(record)))
        with suppress(FileInUseError):
            remove(self._history_file(index))
        if record.traceback:
            write_text(self.traceback_file(index), record.traceback)
        with suppress(FileNotFoundError):
            self._keep(index, self.record_file(index).stat().st_mtime_ns, record)

    def store_history(self, index: int, history: list[dict[str, float]]) -> None:
        """Show the epochs of a fold that is still training in ``history.csv``."""
        with suppress(FileInUseError):
            write_text(self._history_file(index), json.dumps(history))
        self.records()
        self._publish_history()

    def running_histories(self) -> dict[int, list[dict[str, float]]]:
        """The epochs so far of each fold that is training, or was when it was stopped."""
        found = {}
        for path in self.folder.glob("folds/*.history"):
            with suppress(OSError, ValueError):
                found[int(path.stem)] = json.loads(path.read_bytes())
        return found

    def _publish_history(self) -> None:
        running = {index: rows for index, rows in self.running_histories().items() if index not in self._stored}
        names = [*(item.logged for item in self._stored.values()), *map(history_columns, running.values())]
        logged, folds = tuple(sorted(set[str]().union(*names))), self.info["folds"]
        lines = {index: csv_lines(history_rows(folds[index], history, logged)) for index, history in running.items()}
        for index, item in self._stored.items():
            if logged not in item.lines:
                item.lines[logged] = csv_lines(history_rows(folds[index], item.record.history, logged))
            lines[index] = item.lines[logged]
        header = headers(self.info)["history"]
        header += [f"logged_{name}" if name in header else name for name in logged]
        self._write_table("history", header, "".join(lines[index] for index in sorted(lines)))

    def _write_table(self, name: str, header: list[str], body: str) -> None:
        path, newer, text = self.folder / f"{name}.csv", self.folder / f"{name}{_NEWER}", csv_lines([header]) + body
        try:
            if body or name in _ALWAYS_WRITTEN:
                write_text(path, text)
            else:
                remove(path)
        except FileInUseError:
            write_text(newer, text)
        else:
            remove(newer)

    def outdated_tables(self) -> list[Path]:
        """The tables that could not be replaced, as when Excel has one open. ``table`` reads their stand-ins."""
        return [path.with_suffix("") for path in sorted(self.folder.glob(f"*{_NEWER}"))]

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
        remove(self.record_file(index))
        remove(self.model_file(index))
        with suppress(FileInUseError):
            remove(self.traceback_file(index))

    def claim(self, index: int, wait: bool = False) -> AbstractContextManager[bool]:
        return claim(self._claim_file(index), wait)

    def claimed(self) -> Iterator[int]:
        """The folds that a process is fitting, or was when it was killed."""
        return (int(path.stem) for path in sorted(self.folder.glob("folds/*.claim")) if path.stem.isdigit())

    def publish(self) -> None:
        """Bring the tables up to date with the records.

        It looks again after writing: a slower process could otherwise replace newer tables with older ones.
        """
        written = None
        while (current := self._versions()) != written:
            stored = sorted(self._stored.items())
            self._publish_history()
            for name, header in headers(self.info).items():
                if name != "history":
                    self._write_table(name, header, "".join(item.lines[name] for _, item in stored))
            for name in ("maps", "features", "details"):
                found = {self.info["folds"][index]["name"]: getattr(item.record, name) for index, item in stored}
                if any(found.values()):
                    write_text(self.folder / f"{name}.json", json.dumps({fold: x for fold, x in found.items() if x}))
            if any(item.record.hardware for _, item in stored):
                machines = [item.record.hardware or self.info["hardware"] for _, item in stored if item.record.ok]
                write_json(self.folder / "hardware.json", list({str(found): found for found in machines}.values()))
            written = current
        for table in _ALWAYS_WRITTEN:  # What was read before is now out of date.
            vars(self).pop(table, None)

    def _versions(self) -> dict[int, int]:
        return {index: self._stored[index].version for index in self.records()}

    def tidy(self) -> None:
        """Remove what killed processes left of folds that are now done."""
        for index in self.claimed():
            if index < len(self.info["folds"]) and self.record(index):
                with suppress(PermissionError):  # On Windows, a process that waited for it may have it open.
                    self._claim_file(index).unlink(missing_ok=True)
        if len(self._stored) == len(self.info["folds"]):
            remove_partial(self.folder)
            remove_partial(self.folder / "folds")

    def status(self, share: Iterable[int] | None = None) -> Status:
        """Of the folds at these places, or of all."""
        names = [fold["name"] for fold in self.info["folds"]]
        records = {names[index]: self.record(index) for index in (range(len(names)) if share is None else share)}
        return Status(
            done=[name for name, record in records.items() if record and record.ok],
            failed={name: record.reason for name, record in records.items() if record and not record.ok},
            missing=[name for name, record in records.items() if not record],
        )

    def table(self, name: str) -> pd.DataFrame:
        """``results``, ``predictions``, ``history``, ``tuning`` or ``failures``; empty if the run has none."""
        path, columns = self.folder / f"{name}.csv", headers(self.info)[name]
        path = newer if (newer := path.with_suffix(_NEWER)).exists() else path
        if not path.exists():
            return pd.DataFrame({column: pd.Series(dtype=str if column in _TEXT else float) for column in columns})
        try:
            frame = read_csv(path, _TEXT)
        except ValueError as error:
            raise InputError(f"{path} is damaged: {str(error).strip()[:200]}\n{_REMEDY}") from error
        if missing := [column for column in columns if column not in frame]:
            raise InputError(f"{path} has no column {listing(missing)}.\n{_REMEDY}")
        return frame

    @cached_property
    def results(self) -> pd.DataFrame:
        return self.table("results")

    @cached_property
    def predictions(self) -> pd.DataFrame:
        return self.table("predictions")

    @cached_property
    def config(self) -> dict[str, Any]:
        path = self.folder / "config.yaml"
        try:
            return dict(yaml.safe_load(path.read_bytes()))
        except (OSError, yaml.YAMLError, TypeError, ValueError) as error:
            raise InputError(f"{path} is missing or damaged.\n{_REMEDY}") from error

    @property
    def hardware(self) -> list[dict[str, Any]]:
        """The distinct machines that fitted its folds, or for a run that recorded none, the one that started it.

        Each has ``system``, ``processor``, ``cores`` and ``accelerator``, and the names of its ``gpus`` if it used any.
        """
        return self.extra("hardware") or [self.info["hardware"]]

    def extra(self, name: str) -> Any:
        """The content of a JSON file such as ``maps`` or ``audit``; ``None`` if the run has no such file."""
        path = self.folder / f"{name}.json"
        try:
            return json.loads(path.read_bytes())
        except FileNotFoundError:
            return None
        except ValueError as error:
            raise InputError(f"{path} is damaged.\nDelete it. {_REMEDY}") from error


def find_runs(studies: Iterable[str | Path]) -> list[Run]:
    """The runs in these study folders, oldest first. A run's own folder may be given too."""
    runs = {}
    for study in (Path(path).expanduser() for path in studies):
        if not study.is_dir():
            raise InputError(f"{study} is not a folder.\nGive the folder that was out= in mibci run.")
        candidates = [study] if (study / "run.json").exists() else sorted(study.glob("runs/*"))
        folders = [path for path in candidates if (path / "run.json").exists() or (path / "results.csv").exists()]
        if not folders:
            raise InputError(f"{study} holds no run.\nGive the folder that was out= in mibci run.")
        for folder in folders:
            if (info := read_info(folder)) is None:
                raise InputError(f"{folder / 'run.json'} is missing or damaged.\n{_REMEDY}")
            runs[folder.resolve()] = Run(folder, info)
    return sorted(runs.values(), key=lambda run: run.info["created"])


# The audit calls a check that does not apply "ok". Here it must not look like one that was passed.
SEVERITIES = ("error", "warning", "skipped", "ok")


def read_audit(folder: Path) -> list[dict[str, Any]]:
    path = folder / "audit.json"
    try:
        items = json.loads(path.read_bytes())["findings"]
        if all(item["severity"] in SEVERITIES and item["check"] and "message" in item for item in items):
            return list(items)
    except FileNotFoundError:
        return []
    except (ValueError, KeyError, TypeError):
        pass
    raise damaged_audit(folder)


def read_check_facts(folder: Path) -> dict[str, dict[str, Any]]:
    """What each check of a folder's ``audit.json`` declared. Earlier releases stored nothing."""
    try:
        stored = json.loads((folder / "audit.json").read_bytes()).get("checks", {})
        return {name: dict(facts) for name, facts in stored.items()}
    except FileNotFoundError:
        return {}
    except (ValueError, TypeError, AttributeError):
        raise damaged_audit(folder) from None


def damaged_audit(folder: Path) -> InputError:
    return InputError(f"{folder / 'audit.json'} is damaged.\nDelete it, and run mibci audit again.")
