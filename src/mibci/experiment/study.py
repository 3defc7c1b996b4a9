"""Study folders, as they are read. Nothing here needs the EEG, a model or torch."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from mibci.errors import InputError, listing
from mibci.experiment.folder import read_info
from mibci.experiment.record import headers
from mibci.storage.tables import read_csv

_TEXT = {"dataset", "model", "protocol", "subject", "session", "run", "status", "test_data_used"}
_TEXT |= {"y_true", "y_pred", "setting", "value", "reason"}
_REMEDY = "Run the command that made it again, which writes it afresh and fits only what is missing."


@dataclass(frozen=True, eq=False)
class Run:
    """One job's stored results. ``info`` is its ``run.json``; docs/results.md describes every file."""

    folder: Path
    info: dict[str, Any]

    def table(self, name: str) -> pd.DataFrame:
        """``results``, ``predictions``, ``history``, ``tuning`` or ``failures``; empty if the run has none."""
        path, columns = self.folder / f"{name}.csv", headers(self.info)[name]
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
