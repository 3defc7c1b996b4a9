"""Study folders rebuilt from what jobs stored in Weights & Biases."""

import json
import re
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mibci.console import say, warn
from mibci.errors import InputError
from mibci.experiment.loggers.weights_biases import STORED_FILES, STORED_FOLDER, logged_in
from mibci.storage.atomic import write_bytes

SCHEME = "wandb://"


def fetch_studies(arguments: Sequence[str]) -> list[Path]:
    """A local folder for each argument; ``wandb://entity/project[/group]`` is downloaded under ``outputs/wandb``."""
    return [_fetch(argument) if argument.startswith(SCHEME) else Path(argument) for argument in arguments]


def _fetch(address: str) -> Path:
    parts = address.removeprefix(SCHEME).rstrip("/").split("/", 2)
    if len(parts) < 2 or not all(parts):
        raise InputError(f"{address} does not name a project.\nWrite wandb://entity/project, and /group for one study.")
    if not logged_in():
        raise InputError(f"Reading {address} needs a W&B login.\nRun wandb login, or set WANDB_API_KEY.")
    import wandb

    study = Path("outputs", "wandb", "-".join(_safe(part) for part in parts))
    with tempfile.TemporaryDirectory() as scratch:
        try:
            runs = wandb.Api().runs("/".join(parts[:2]), filters={"group": parts[2]} if parts[2:] else None)
            downloads = [_download(run, Path(scratch, str(number))) for number, run in enumerate(runs)]
        except (wandb.Error, ValueError, OSError) as error:
            raise InputError(f"{address} cannot be read: {error}\nCheck its name and your login.") from error
        found = [folder for folder in downloads if folder]
        if not found:
            raise InputError(f"{address} has no run with mibci's predictions.\nOffline runs need wandb sync first.")
        if skipped := len(downloads) - len(found):
            warn(f"{skipped} runs of {address} hold no mibci predictions, and are left out.")
        _install(found, study)
    say(f"Downloaded {address} to {study}.")
    return study


def _safe(name: str) -> str:
    return re.sub(r"[^\w-]+", "_", name)


def _download(run: Any, root: Path) -> Path | None:
    """Only files of the names that mibci stores are taken, so a run cannot choose where anything is written."""
    wanted = {f"{STORED_FOLDER}/{name}" for name in STORED_FILES}
    for file in run.files():
        if file.name in wanted:
            file.download(root=str(root), replace=True).close()
    folder = root / STORED_FOLDER
    return folder if all((folder / name).exists() for name in ("run.json", "results.csv", "predictions.csv")) else None


def _install(found: list[Path], study: Path) -> None:
    """Each shard or attempt of a job stored the whole run as it then stood, so the fullest is the one to keep."""
    attempts = defaultdict(list)
    for folder in found:
        try:
            info = json.loads((folder / "run.json").read_bytes())
            attempts["-".join(_safe(str(info[key])) for key in ("dataset", "model", "protocol", "hash"))].append(folder)
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"A run.json stored in W&B is damaged ({error}).\nDelete that run there.") from error
    for stale in study.glob("runs/*"):
        if stale.name not in attempts and not (stale / "folds").exists():  # An earlier download, since deleted in W&B.
            shutil.rmtree(stale)
    for name, folders in attempts.items():
        fullest = max(folders, key=lambda folder: (folder / "predictions.csv").stat().st_size)
        for file in STORED_FILES:
            if (fullest / file).exists():
                write_bytes(study / "runs" / name / file, (fullest / file).read_bytes())
            else:
                (study / "runs" / name / file).unlink(missing_ok=True)
