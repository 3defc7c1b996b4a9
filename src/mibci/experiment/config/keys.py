"""Which config keys exist. A key that no code would read is refused, with the nearest one that is."""

import dataclasses
import inspect
import json
import re
from collections.abc import Callable, Collection, Iterator
from typing import Any

from mibci.data.alignment import Alignment
from mibci.data.preprocessing import Recipe
from mibci.errors import InputError, nearest
from mibci.experiment.config.objects import locate
from mibci.models.training import EarlyStopping

# These tables spare a finished job from importing torch. Tests hold them equal to the real signatures.
TRAINER_ARGUMENTS = (  # noqa: SIM905
    "accelerator strategy devices num_nodes precision logger callbacks fast_dev_run max_epochs min_epochs max_steps "
    "min_steps max_time limit_train_batches limit_val_batches limit_test_batches limit_predict_batches "
    "overfit_batches val_check_interval check_val_every_n_epoch num_sanity_val_steps log_every_n_steps "
    "enable_checkpointing enable_progress_bar enable_model_summary accumulate_grad_batches gradient_clip_val "
    "gradient_clip_algorithm deterministic benchmark inference_mode use_distributed_sampler profiler detect_anomaly "
    "barebones plugins sync_batchnorm reload_dataloaders_every_n_epochs default_root_dir enable_autolog_hparams "
    "model_registry"
).split()
AUGMENT_KEYS = ("crop", "recombine", "n_segments", "channel_dropout", "noise", "mirror", "swap")
DECODER_ARGUMENTS = {
    "mibci.models.ClassicalDecoder": (
        "steps",
        "inputs",
        "covariance",
        "band_width",
        "transform",
        "class_weight",
        "mirror",
    ),
    "mibci.models.EnsembleDecoder": ("members",),
    "mibci.models.NetworkDecoder": (
        "network",
        "fast",
        "lr",
        "weight_decay",
        "schedule",
        "augment",
        "scale",
        "class_weight",
    ),
    "mibci.models.flicker.FlickerDecoder": (
        "feature",
        "classifier",
        "frequencies",
        "channels",
        "alpha_channels",
        "threshold",
        "alpha_threshold",
        "amplitude_limit",
        "sweep",
    ),
    "mibci.models.selecting.SelectingDecoder": ("bank", "selector", "classifier", "only_band", "class_weight"),
    "mibci.models.subjects.SubjectDecoder": ("summary", "steps"),
}

TOP_LEVEL = (  # noqa: SIM905
    "data model protocol preprocess trainer batch_size early_stopping logger tune "
    "seed split_seed out cache shard workers audit align train_data published"
).split()
BUILT = ("data", "train_data", "model", "protocol", "logger", "tune")
# Keys that the runner reads itself, and does not pass to the section's class.
RUNNER_KEYS = {**dict.fromkeys(("data", "train_data"), ("preprocess",)), "model": ("preprocess", "search")}
_RECIPE = [field.name for field in dataclasses.fields(Recipe) if field.name != "align"]
_FIXED = {
    "": TOP_LEVEL,
    "align": [field.name for field in dataclasses.fields(Alignment)],
    "model.augment": AUGMENT_KEYS,
    "trainer": TRAINER_ARGUMENTS,
    "audit": ("strict", "checks", "with_run", "permutations", "folds"),
    "early_stopping": [field.name for field in dataclasses.fields(EarlyStopping)],
    **dict.fromkeys(("preprocess", "model.preprocess", "data.preprocess"), _RECIPE),
}
_FREE_MAPS = re.compile(
    r"((train_)?data\.(events|frequencies|groups|leave_out)|(data|train_data|model)\.options|model\.(windows|search(\..+)?))"
)


def arguments(node: dict[str, Any]) -> Collection[str]:
    """The named arguments of the class or function in a node's ``_target_``."""
    target = node.get("_target_")
    if target is None:
        return ()
    if target in DECODER_ARGUMENTS:
        return DECODER_ARGUMENTS[target]
    parameters = inspect.signature(locate(target)).parameters.values()
    return [item.name for item in parameters if item.kind not in (item.VAR_KEYWORD, item.VAR_POSITIONAL)]


def _allowed(path: str, node: dict[str, Any]) -> Collection[str]:
    return _FIXED[path] if path in _FIXED else (*arguments(node), *RUNNER_KEYS.get(path, ()))


def assign(config: dict[str, Any], key: str, value: Any) -> bool:
    """Set a dotted key, replacing what was there. Returns False, and sets nothing, if there is no such key."""
    return _assign(config, "", key.split("."), value)


def _assign(node: dict[str, Any], path: str, parts: list[str], value: Any) -> bool:
    name, *rest = parts
    is_part = not rest and isinstance(value, dict) and "_target_" in value and path.startswith("model.")
    if not (name in node or is_part or _FREE_MAPS.fullmatch(path) or name in _allowed(path, node)):
        return False
    if not rest:
        node[name] = value
        return True
    inner = f"{path}.{name}".lstrip(".")
    child = node[name] if isinstance(node.get(name), dict) else {}
    if not _assign(child, inner, rest, value):
        return False
    node[name] = child
    return True


def unknown_key(config: dict[str, Any], key: str, others: Collection[str] = ()) -> InputError:
    suggestion = nearest(key, [*_all_keys(config, ""), *others])
    if not suggestion:  # The right name in the wrong section, such as max_epochs for trainer.max_epochs.
        same = [known for known in _all_keys(config, "") if known.split(".")[-1] == key.split(".")[-1]]
        suggestion = f" Did you mean {min(same, key=len)}?" if same else ""
    name = config["data"].get("name") if isinstance(config.get("data"), dict) else None
    scope = f" of the data set {name}" if key.startswith("data.") and name else ""
    return InputError(f"{key} is not a setting{scope}.{suggestion}\nAdd --cfg to the command to see its settings.")


def _all_keys(node: dict[str, Any], path: str) -> Iterator[str]:
    prefix = f"{path}." if path else ""
    if path.count(".") == 0:
        yield from (prefix + name for name in _allowed(path, node))
    for name, child in node.items():
        if not str(name).startswith("_"):
            yield f"{prefix}{name}"
            if isinstance(child, dict):
                yield from _all_keys(child, f"{prefix}{name}")


def short_names(config: dict[str, Any], section: str) -> set[str]:
    """Keys of a section that other values refer to, such as ``n_filters`` through ``${model.n_filters}``."""
    prefix = rf"(?:{section}\.|\.+)" if section else ""
    return set(re.findall(rf"\$\{{{prefix}(\w+)", json.dumps(list(config.values()), default=str)))


def check_files(config: dict[str, Any], other_models_keys: Callable[[], Collection[str]]) -> None:
    """Refuse unknown keys that came from config files, and drop those that belong to another model."""
    for path in (*_FIXED, *BUILT):
        node: Any = config
        for name in filter(None, path.split(".")):
            node = node.get(name) if isinstance(node, dict) else None
        if not isinstance(node, dict):
            continue
        if path in BUILT and "_target_" not in node:
            raise InputError(f"The {path} config has no _target_.\nName its class there, as the shipped configs do.")
        known = {*_allowed(path, node), *short_names(config, path)}
        for name in [name for name in node if name not in known and not str(name).startswith("_")]:
            del node[name]
            if path != "model" or name not in other_models_keys():
                raise unknown_key(config, f"{path}.{name}".lstrip("."))


def hashed_recipe(recipe: dict[str, Any]) -> dict[str, Any]:
    """A recipe's keys as a run's hash has them. ``causal`` is there only when true, so stored runs keep their hash."""
    left_out = ("type", "align", *["causal"] * (recipe.get("causal") is False))
    return {name: value for name, value in recipe.items() if name not in left_out}


def for_class(node: dict[str, Any]) -> dict[str, Any]:
    """A section without its short names and the runner's keys: exactly what its class is given."""
    wanted = arguments(node)
    return {name: value for name, value in node.items() if name in wanted or name.startswith("_")}
