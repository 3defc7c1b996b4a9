"""Putting a checkpoint's weights into a network that was built for other trials and classes."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor, nn

from mibci.data.channels import channel_key
from mibci.errors import InputError, listing
from mibci.models.deep.pretrained.checkpoint import Checkpoint
from mibci.models.deep.pretrained.montage import interpolates

HEAD = "final_layer"
# These find each channel by its name or place, or treat all alike, so their trunks suit any montage.
_ANY_CHANNELS = ("CBraMod", "EEGPT", "Labram", "LUNA", "REVE", "SignalJEPA")
# EEGPT stores which channels it was built for. That is a fact of the trials, and no weight.
_OF_THE_TRIALS = ("chans_id",)
# Layers that map a montage into a trunk, or pool its output. Where a checkpoint lacks one, it is trained.
_FOR_CHANNELS = ("chan_proj.", "spatial_conv.", "pos_encoder.pos_encoder_spat.", "interpolation_layer.")
_ADAPTERS = (*_FOR_CHANNELS, "cls_query_token")
# LaBraM has a row for each second, of which a shorter trial uses the first.
_BY_TIME = "temporal_embedding"


def load_weights(
    network: nn.Module,
    checkpoint: Checkpoint,
    channels: Sequence[str],
    with_another_class: Callable[[], nn.Module],
    strict: bool = True,
    freeze_trunk: bool = False,
) -> list[str]:
    """Give the network the checkpoint's trunk, and its head too if that fits.

    Parameters
    ----------
    network : torch.nn.Module
    checkpoint : Checkpoint
    channels : sequence of str
        Those that the network is given.
    with_another_class : callable
        Builds the same network with one more output. What then changes shape belongs to the head.
    strict : bool, default=True
        Refuse a checkpoint that lacks part of the trunk. Otherwise that part starts at random, with a remark.
    freeze_trunk : bool, default=False
        Freeze the weights that came from the checkpoint, but for the head.

    Returns
    -------
    list of str
        Remarks for the user.
    """
    own, source, name = network.state_dict(), checkpoint.source, type(network).__name__
    saved = _comparable(network, checkpoint, own)
    unfit = {key for key in own if key not in saved or saved[key].shape != own[key].shape}
    head = {key for key in own if HEAD in key.split(".")}
    if not head or any(key in saved for key in unfit - head):
        with torch.random.fork_rng(devices=[]):
            wider = with_another_class().state_dict()
        head |= {key for key in own if key not in wider or wider[key].shape != own[key].shape}
    same_channels = _check_channels(network, checkpoint, channels)
    if unfit & head or not same_channels:
        saved = {key: value for key, value in saved.items() if key not in head}
    if misshapen := sorted(unfit & set(saved)):
        raise InputError(
            f"The weights of {source} do not fit these trials as {name}: {listing(misshapen, 3)}.\n"
            "Give it the channels, rate, window and model.options that it was trained with."
        )
    missing, unused = network.load_state_dict(saved, strict=False)
    loaded = {own[key].data_ptr() for key in own if key not in missing}  # safetensors holds a shared tensor once.
    fresh = {key for key in missing if own[key].data_ptr() not in loaded}
    lacking = sorted(key for key in fresh - head if not key.startswith(_ADAPTERS))
    if lacking and (strict or not set(saved) & set(own) - set(_OF_THE_TRIALS)):
        raise InputError(
            f"model.pretrained={source} cannot be loaded as {name}: it lacks {listing(lacking, 3)}.\n"
            "Check model.name and model.options. With model.options.strict=false, what it lacks starts at random."
        )
    if freeze_trunk:
        for key, weight in network.named_parameters():
            if key not in head | fresh:
                weight.requires_grad_(False)
    remarks = [f"{source} lacks {listing(lacking, 3)}, which start at random."] if lacking else []
    if unused := [key for key in unused if HEAD not in key.split(".")]:
        remarks.append(f"{name} has no place for some weights of {source}: {listing(unused, 3)}.")
    return remarks


def _comparable(network: nn.Module, checkpoint: Checkpoint, own: dict[str, Tensor]) -> dict[str, Tensor]:
    """The saved weights under today's names, and with what depends on the trials alone made to match them."""
    renamed = getattr(network, "mapping", None) or {}
    saved = {renamed.get(key, key): value for key, value in checkpoint.weights.items()}
    if _BY_TIME in saved and _BY_TIME in own:
        saved[_BY_TIME] = saved[_BY_TIME][:, : own[_BY_TIME].shape[1]]
    return saved | {key: own[key] for key in _OF_THE_TRIALS if key in own}


def _check_channels(network: nn.Module, checkpoint: Checkpoint, channels: Sequence[str]) -> bool:
    """Whether the checkpoint had these channels, as far as it says. Refuses others where that matters."""
    names = [channel["ch_name"] for channel in checkpoint.config.get("chs_info") or ()]
    if not names or list(map(channel_key, names)) == list(map(channel_key, channels)):
        return True
    by_name = checkpoint.config.get("channel_embedding") == "pretrain_aligned"
    adapted = any(
        key.startswith(_FOR_CHANNELS) and not (by_name and "pos_encoder" in key) for key in checkpoint.weights
    )
    kind = type(network)
    if interpolates(kind):
        return False
    if adapted or not kind.__name__.startswith(_ANY_CHANNELS):
        raise InputError(
            f"{checkpoint.source} was trained on other channels, or in another order.\n"
            f"Set 'preprocess.channels=[{','.join(names)}]'."
        )
    return False
