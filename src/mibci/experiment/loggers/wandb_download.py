"""Study folders rebuilt from what jobs stored in Weights & Biases."""

import json
import re
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mibci.console import say, warn
from mibci.errors import InputError
from mibci.experiment.loggers.weights_biases import COMPARISON, STORED_FOLDER, logged_in
from mibci.results.files import RUN_FILES, STUDY_AUDIT, joined_audits
from mibci.storage.owned import write_files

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
            jobs = (run for run in runs if getattr(run, "job_type", None) != COMPARISON)
            downloads = [_download(run, Path(scratch, str(number))) for number, run in enumerate(jobs)]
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
    wanted = {f"{STORED_FOLDER}/{name}" for name in (*RUN_FILES, STUDY_AUDIT)}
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
    files, audits = dict[str, bytes](), []
    for name, folders in attempts.items():
        fullest = max(reversed(folders), key=lambda folder: (folder / "predictions.csv").stat().st_size)
        files |= {
            f"runs/{name}/{file}": (fullest / file).read_bytes() for file in RUN_FILES if (fullest / file).exists()
        }
        audits += [path.read_bytes() for path in fullest.glob(STUDY_AUDIT)]
    try:
        files |= {"audit.json": joined_audits(audits)} if audits else {}
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"An audit stored in W&B is damaged ({error}).\nLog its study again.") from error
    # Release a556159 kept no record of its downloads. A run that was fitted here has its folds.
    copies = [path.parent for path in study.glob("runs/*/run.json") if not (path.parent / "folds").exists()]
    earlier = [f"runs/{folder.name}/{file}" for folder in copies for file in RUN_FILES]
    write_files(study, "report wandb", files, dict.fromkeys(earlier, b""), earlier)
    for folder in (folder for folder in copies if not any(folder.iterdir())):
        folder.rmdir()
