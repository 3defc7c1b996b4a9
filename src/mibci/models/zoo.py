"""Any of braindecode's networks by name, new or pretrained."""

import inspect
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import mne
from braindecode.models.util import models_dict
from torch import nn

from mibci.data.channels import channel_key
from mibci.errors import InputError, check_choice, check_flag, import_extra, listing

HEAD = "final_layer"


def braindecode_network(
    name: str,
    n_chans: int,
    n_outputs: int,
    n_times: int,
    sfreq: float,
    channels: Sequence[str],
    options: Mapping[str, Any] | None = None,
    pretrained: str | None = None,
    freeze_trunk: bool = False,
) -> nn.Module:
    """options: the class's own arguments. pretrained: a folder or hub name that ``save_pretrained`` wrote.

    freeze_trunk: train the last layer alone. That layer is new if its saved shape does not fit the data.
    """
    kind = models_dict[check_choice("model.name", name, models_dict)]
    for key in options or {}:
        check_choice("model.options", key, inspect.signature(kind).parameters)
    if check_flag("model.freeze_trunk", freeze_trunk) and not pretrained:
        raise InputError("model.freeze_trunk would freeze random weights.\nSet model.pretrained as well.")
    shape: dict[str, Any] = {"n_chans": n_chans, "n_outputs": n_outputs, "n_times": n_times, "sfreq": sfreq}
    shape |= {"chs_info": _channel_info(channels, sfreq), "input_window_seconds": None}
    shape = {key: value for key, value in shape.items() if key in inspect.signature(kind).parameters}
    if not pretrained:
        return kind(**{**shape, **(options or {})})
    saved = _load(kind, pretrained)
    config = saved.get_config()
    _check_same_input(config, pretrained, channels, sfreq)
    network = kind.from_config({**config, **shape, **(options or {})})
    _copy_weights(saved, network, pretrained)
    if freeze_trunk:
        for key, weight in network.named_parameters():
            weight.requires_grad_(key.startswith(HEAD))
    return network


def _channel_info(channels: Sequence[str], sfreq: float) -> list[Any]:
    """MNE's description of each channel, with its place where the name is a standard one."""
    info = mne.create_info(list(channels), sfreq, "eeg")
    # MNE 1.13 renamed this montage.
    montage = "colin27_1005" if "colin27_1005" in mne.channels.get_builtin_montages() else "standard_1005"
    with warnings.catch_warnings(action="ignore"):
        return info.set_montage(montage, match_case=False, on_missing="ignore", verbose="error")["chs"]


def _load(kind: Any, source: str) -> Any:
    import_extra("huggingface_hub", "hub")
    folder = Path(source).expanduser()
    try:
        return kind.from_pretrained(str(folder) if folder.is_dir() else source, strict=True)
    except Exception as error:
        raise InputError(
            f"model.pretrained={source} cannot be loaded as {kind.__name__}: {' '.join(str(error).split())[:200]}\n"
            "Give a folder that save_pretrained wrote, or a name on the model hub, and its class as model.name."
        ) from error


def _check_same_input(config: Mapping[str, Any], source: str, channels: Sequence[str], sfreq: float) -> None:
    """Weights of the right shape are still wrong for another rate, or for channels in another order."""
    if config.get("sfreq") not in (None, sfreq):
        raise InputError(f"{source} was trained at {config['sfreq']:g} Hz.\nSet preprocess.sfreq={config['sfreq']:g}.")
    names = [channel["ch_name"] for channel in config.get("chs_info") or ()]
    if names and list(map(channel_key, names)) != list(map(channel_key, channels)):
        raise InputError(
            f"{source} was trained on other channels, or in another order.\n"
            f"Set 'preprocess.channels=[{','.join(names)}]'."
        )


def _copy_weights(saved: nn.Module, network: nn.Module, source: str) -> None:
    old, new = saved.state_dict(), network.state_dict()
    unfit = [key for key, weight in new.items() if key not in old or old[key].shape != weight.shape]
    if trunk := [key for key in unfit if not key.startswith(HEAD)]:
        raise InputError(
            f"The weights of {source} do not fit these trials: {listing(trunk, 3)}.\n"
            "Give it the channels, rate and window that it was trained on."
        )
    network.load_state_dict({key: new[key] if unfit and key.startswith(HEAD) else old[key] for key in new})
