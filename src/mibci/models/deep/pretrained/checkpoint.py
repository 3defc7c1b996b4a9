"""Reading a checkpoint from a folder, a file or the model hub, with the file names that braindecode uses."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import torch

from mibci.errors import InputError, describe, import_extra, listing

# The keys of ``model.options`` that say where the weights are, as they do for braindecode's ``from_pretrained``.
HUB_OPTIONS = ("revision", "cache_dir", "local_files_only", "force_download")
FILE_OPTIONS = ("filename", *HUB_OPTIONS)
CONFIG = "config.json"
# Looked for in this order. LUNA is published in three sizes, under neither of the usual names.
WEIGHTS = ("model.safetensors", "pytorch_model.bin", "LUNA_base.safetensors")
_SUFFIXES = (".safetensors", ".bin", ".pt", ".pth", ".ckpt")
_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*")


@dataclass(frozen=True)
class Checkpoint:
    """Saved weights, with the arguments of the network that had them.

    Parameters
    ----------
    source : str
        What messages call it.
    config : dict
        The content of the ``config.json`` beside the weights. It is empty where there is none.
    weights : dict of Tensor
    """

    source: str
    config: dict[str, Any]
    weights: dict[str, torch.Tensor]


def read_checkpoint(source: str, filename: str | None = None, **hub_options: Any) -> Checkpoint:
    """The checkpoint in a folder, in a file, or under a name on the hub. Reading its weights runs no code of theirs.

    Parameters
    ----------
    source : str
        Only one of the form ``owner/name`` that is not on disk is looked for on the hub.
    filename : str, optional
        The file of weights, in a folder or on the hub.
    **hub_options
        Those of ``HUB_OPTIONS``. They do not apply to what is on disk.

    Returns
    -------
    Checkpoint
    """
    path, names = Path(source).expanduser(), (filename,) if filename else WEIGHTS
    if path.is_file():
        weights, config = path, path.with_name(CONFIG)
    elif path.is_dir():
        weights, config = _in_folder(path, names), path / CONFIG
    elif _HUB_NAME.fullmatch(source) and path.suffix not in _SUFFIXES:
        weights, config = _download(source, names, **hub_options)
    else:
        raise InputError(
            f"model.pretrained={source} does not exist.\n"
            "Give a folder or file of weights, or a name on the model hub as owner/name."
        )
    try:
        return Checkpoint(source, dict(json.loads(config.read_bytes())) if config.is_file() else {}, _tensors(weights))
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"model.pretrained={source} cannot be read. {describe(error)[:200]}\n"
            "Give what save_pretrained wrote, or a state_dict that torch.save or safetensors wrote."
        ) from error


def _in_folder(folder: Path, names: tuple[str, ...]) -> Path:
    for name in names:
        if (folder / name).is_file():
            return folder / name
    present = sorted(path.name for path in folder.iterdir() if path.suffix in _SUFFIXES)
    raise InputError(
        f"model.pretrained={folder} has no {names[0]}. Its files of weights: {listing(present)}.\n"
        "Set model.pretrained to the file itself."
    )


@cache
def _download(name: str, filenames: tuple[str, ...], **options: Any) -> tuple[Path, Path]:
    """The paths of the weights and of the config, which may not exist. A process asks the hub once."""
    hub = import_extra("huggingface_hub", "hub")
    failures = []
    for filename in filenames:
        try:
            weights = Path(hub.hf_hub_download(name, filename, **options))
        except Exception as error:
            failures.append(describe(error)[:200])
            continue
        with suppress(hub.errors.EntryNotFoundError):
            return weights, Path(hub.hf_hub_download(name, CONFIG, **options))
        return weights, weights.with_name(CONFIG)
    raise InputError(
        f"model.pretrained={name} is not on this machine, and cannot be fetched from the model hub. {failures[0]}\n"
        "Check the name, set HF_TOKEN if the model is gated, or download it elsewhere and give its folder."
    )


def _tensors(path: Path) -> dict[str, torch.Tensor]:
    if path.suffix == ".safetensors":
        return import_extra("safetensors.torch", "hub").load_file(path)
    saved = torch.load(path, map_location="cpu", weights_only=True)
    for key in ("state_dict", "model"):
        if isinstance(saved.get(key), Mapping):
            saved = saved[key]
    return {key: value for key, value in saved.items() if isinstance(value, torch.Tensor)}
