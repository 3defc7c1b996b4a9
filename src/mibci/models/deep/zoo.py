"""Any of braindecode's networks by name, new or pretrained."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import mne
from braindecode.models.util import interpolated_models_dict, models_dict, resolve_type_kwargs
from torch import nn

from mibci.errors import InputError, check_choice, check_flag
from mibci.models.deep.pretrained.checkpoint import FILE_OPTIONS, read_checkpoint
from mibci.models.deep.pretrained.inputs import NORMALISERS, InputForm
from mibci.models.deep.pretrained.montage import bipolar_montage, channel_info, interpolates, montage_for
from mibci.models.deep.pretrained.weights import load_weights
from mibci.parts import parameters_of

_LOADING = (*FILE_OPTIONS, "strict")
# A checkpoint from pretraining may have been saved with these, under which a network gives no logits.
_HEADLESS = ("return_encoder_output", "return_feature", "return_features", "final_layer")
# These fail on a trial that is not a whole number of their patches.
_WHOLE_PATCHES = ("CBraMod", "Labram", "InterpolatedLaBraM", "LUNA")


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
    normalise: str | None = None,
    bipolar: bool = False,
) -> nn.Module:
    """One of braindecode's networks by name, new or pretrained.

    Parameters
    ----------
    name : str
        The name of its class, such as ``EEGNet`` or ``InterpolatedBENDR``.
    n_chans, n_outputs, n_times : int
        The numbers of channels, classes and samples. A model fills in these and the next two.
    sfreq : float
        The sampling rate in Hz.
    channels : sequence of str
        The names of the channels. A model fills them in.
    options : mapping, optional
        The class's own arguments, which win over a checkpoint's. With ``pretrained``, also ``filename``, ``revision``,
        ``cache_dir``, ``local_files_only``, ``force_download`` and ``strict``, as for ``from_pretrained``.
    pretrained : str, optional
        A folder, a file of weights or a name on the model hub. The head is new unless the saved one fits the data.
    freeze_trunk : bool, default=False
        Train only the head of a pretrained network, and any layer that the checkpoint lacks.
    normalise : {"zscore", "percentile", "range"}, optional
        Scale each trial by itself, as ``mibci.models.deep.pretrained.inputs.InputForm`` describes.
    bipolar : bool, default=False
        Give it the bipolar derivations that BIOT was pretrained on.

    Returns
    -------
    torch.nn.Module
        Of braindecode's class. Its attribute ``remarks`` lists what was left out of the trials or the checkpoint.

    Raises
    ------
    InputError
        If the name or an option is unknown, or the pretrained weights cannot be loaded or do not fit the trials.
    """
    kinds = {**models_dict, **interpolated_models_dict}
    kind, options = kinds[check_choice("model.name", name, kinds)], dict(options or {})
    parameters = parameters_of(kind)
    for key in options:
        check_choice("model.options", key, (*parameters, *_LOADING))
    loading = {key: options.pop(key) for key in _LOADING if key in options}
    strict = check_flag("model.options.strict", loading.pop("strict", True))
    if check_flag("model.freeze_trunk", freeze_trunk) and not pretrained:
        raise InputError("model.freeze_trunk would freeze random weights.\nSet model.pretrained as well.")
    if normalise is not None:
        check_choice("model.normalise", normalise, NORMALISERS)

    checkpoint = read_checkpoint(pretrained, **loading) if pretrained else None
    config = checkpoint.config if checkpoint else {}
    saved = {key: value for key, value in config.items() if key in parameters and key not in _HEADLESS}
    arguments = resolve_type_kwargs(kind.__base__ if interpolates(kind) else kind, saved | options)
    # Weights of the right shape are still wrong for another rate.
    if checkpoint and arguments.get("sfreq") not in (None, sfreq):
        rate = f"{arguments['sfreq']:g}"
        raise InputError(f"{pretrained} was trained at {rate} Hz.\nSet preprocess.sfreq={rate}.")

    if check_flag("model.bipolar", bipolar):
        montage = bipolar_montage(channels, len(config.get("chs_info") or ()) or config.get("n_chans"))
    else:
        montage = montage_for(kind, arguments, channels, bool(checkpoint))
    patch = arguments.get("patch_size", parameters["patch_size"].default) if name in _WHOLE_PATCHES else 1
    kept = n_times - n_times % patch if n_times >= patch else n_times
    shape: dict[str, Any] = {"n_chans": len(montage.names), "n_outputs": n_outputs, "n_times": kept, "sfreq": sfreq}
    shape |= {"chs_info": channel_info(montage.names, sfreq), "input_window_seconds": None}
    arguments |= {key: value for key, value in shape.items() if key in parameters and key not in options}

    network = _construct(kind, arguments)
    remarks = list(montage.remarks)
    if kept < n_times:
        remarks.append(f"{name} reads whole patches, and so only the first {kept / sfreq:g} s of each trial.")
    if checkpoint:
        wider = arguments | {"n_outputs": n_outputs + 1}
        remarks += load_weights(
            network, checkpoint, montage.names, lambda: _construct(kind, wider), strict, freeze_trunk
        )
    vars(network)["remarks"] = remarks
    return InputForm(
        montage=None if montage.matrix is None else montage.matrix.tolist(),
        n_times=kept if kept < n_times else None,
        normalise=normalise,
        names=montage.names if "ch_names" in parameters_of(kind.forward) else None,
    ).attach(network)


def _construct(kind: Any, arguments: dict[str, Any]) -> nn.Module:
    with warnings.catch_warnings(), mne.use_log_level("error"):
        warnings.filterwarnings("ignore", "Labram chs_info does not match")  # It is given the names with each batch.
        network = kind(**arguments)
    if interpolates(kind):
        # braindecode has recorded the arguments of the inner network, and a bundle builds the outer one from them.
        vars(network)["_braindecode_init_kwargs"] = arguments
    return network
