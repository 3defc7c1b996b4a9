"""Which config keys exist. A key that no code would read is refused, with the nearest one that is."""

import ast
import importlib.util
import inspect
import json
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from mibci.data.preprocessing import Alignment, Preprocessing
from mibci.errors import InputError, listing, nearest
from mibci.experiment.config.files import settle
from mibci.experiment.config.objects import PLAIN_MODULE_KEYS, declared, declaring_class, is_plain_module
from mibci.models.base import EarlyStopping
from mibci.parts import MAP, NAME_MAP, NAMES, TEXT, Part, kinds_of, parameters_of
from mibci.protocols import splitter
from mibci.released.table import UNDECLARED_KINDS

TOP_LEVEL = (  # noqa: SIM905
    "data model protocol preprocess trainer batch_size early_stopping training pretrain logger tune "
    "seed split_seed out cache shard workers audit align clean train_data published "
    "debug save_models resume_every tags notes"
).split()
BUILT = ("data", "train_data", "model", "protocol", "logger", "tune")
# Keys that the runner reads itself, and does not pass to the section's class.
RUNNER_KEYS = {
    **dict.fromkeys(("data", "train_data"), ("preprocess",)),
    "model": ("preprocess", "search", "display_name"),
}
# Arguments of a model that a file of the group model/<argument> can fill, with no defaults list in the model's file.
CHOSEN_ARGUMENTS = ("loss", "optimizer", "scheduler")
_PREPROCESS = [name for name in parameters_of(Preprocessing) if name not in ("align", "clean")]
_FIXED: dict[str, Collection[str]] = {
    "": TOP_LEVEL,
    "align": parameters_of(Alignment),
    "clean": ("bursts", "channels", "eog", "ica", "trials", "threshold"),
    "audit": ("strict", "checks", "with_run", "permutations", "folds"),
    "early_stopping": parameters_of(EarlyStopping),
    "training": ("epochs", "min_steps", "max_steps", "min_valid_trials", "patience", "defaults_for"),
    "pretrain": ("max_epochs", "steps", "lr_factor"),
    **dict.fromkeys(("preprocess", "model.preprocess", "data.preprocess"), _PREPROCESS),
}
Kinds = dict[str, str | type]
# The kinds of the settings that belong to no part. Each part declares its own; see ``Part.argument_kinds``.
KINDS: Kinds = {
    **dict.fromkeys(("out", "cache", "notes", "model.display_name"), TEXT),
    **dict.fromkeys(("tags", "logger.tags"), NAMES),
    **{f"{path}.{name}": NAMES for path in _FIXED if "preprocess" in path for name in ("channels", "reference")},
}
# Lists the keys of a section that go to the ``**kwargs`` of its class.
KEYWORDS = "_keywords_"


@cache
def trainer_arguments() -> list[str]:
    """Those of Lightning's ``Trainer``. They are read from its source, since importing it takes seconds."""
    spec: Any = importlib.util.find_spec("lightning")
    source = Path(spec.origin).parent.joinpath("pytorch/trainer/trainer.py").read_text("utf-8")
    start = source.index("def __init__(", source.index("class Trainer:"))
    signature: Any = ast.parse(source[start : source.index('"""', start)] + "pass").body[0]
    return [argument.arg for argument in signature.args.kwonlyargs]


def arguments(node: dict[str, Any]) -> Collection[str]:
    """The arguments of the class or function in a node's ``_target_``: named ones, and those for its ``**kwargs``."""
    if node.get("_target_") is None:
        return ()
    kind = declaring_class(node)
    ours = PLAIN_MODULE_KEYS if is_plain_module(node) else splitter.OWN_KEYS if splitter.is_splitter(kind) else ()
    return [*parameters_of(kind), *node.get(KEYWORDS, ()), *ours]


def argument_kinds(config: dict[str, Any], undeclared: bool = True) -> Kinds:
    """By dotted key, the kinds of argument that the config's parts declare; see ``Part.argument_kinds``.

    ``undeclared`` adds those that the command line assumes of a user's class.
    """
    kinds = dict(KINDS)
    for section in BUILT:
        if isinstance(node := config.get(section), dict) and node.get("_target_"):
            own = kinds_of(declaring_class(node))
            if undeclared and not node["_target_"].startswith("mibci."):
                own = UNDECLARED_KINDS.get(section.removeprefix("train_"), {}) | own
            kinds |= {f"{section}.{name}": kind for name, kind in own.items()}
    return kinds


def value_at(config: dict[str, Any], key: str) -> Any:
    """The value of a dotted key, or ``None``."""
    node: Any = config
    for name in filter(None, key.split(".")):
        node = node.get(name) if isinstance(node, dict) else None
    return node


def chosen_arguments(config: dict[str, Any]) -> list[str]:
    """Those of ``CHOSEN_ARGUMENTS`` in which this model takes a name for the file of that name.

    A class with a ``loss="hinge"`` of its own is given the name itself.
    """
    section, kinds = config["model"], argument_kinds(config)
    parameters = parameters_of(declaring_class(section)) if section.get("_target_") else {}
    return [
        name
        for name in CHOSEN_ARGUMENTS
        if name in parameters
        and not isinstance(parameters[name].default, str)
        and (kinds.get(f"model.{name}") == MAP or (isinstance(section.get(name), dict) and "_target_" in section[name]))
    ]


def _allowed(path: str, node: dict[str, Any], kinds: Kinds) -> Collection[str]:
    if isinstance(kind := kinds.get(path), type):
        return parameters_of(kind)
    if path == "trainer":
        return trainer_arguments()
    return _FIXED[path] if path in _FIXED else (*arguments(node), *RUNNER_KEYS.get(path, ()))


def assign(config: dict[str, Any], key: str, value: Any) -> bool:
    """Set a dotted key, replacing what was there. Returns False, and sets nothing, if there is no such key."""
    return _assign(config, "", key.split("."), value, argument_kinds(config))


def _assign(node: dict[str, Any], path: str, parts: list[str], value: Any, kinds: Kinds) -> bool:
    name, *rest = parts
    is_part = not rest and isinstance(value, dict) and "_target_" in value and path.startswith("model.")
    takes_any = kinds.get(path) in (MAP, NAME_MAP) or f"{path}.".startswith("model.search.")
    if not (name in node or is_part or takes_any or name in _allowed(path, node, kinds)):
        return False
    if not rest:
        node[name] = value
        return True
    inner = f"{path}.{name}".lstrip(".")
    child = node[name] if isinstance(node.get(name), dict) else {}
    if not _assign(child, inner, rest, value, kinds):
        return False
    node[name] = child
    return True


def unknown_key(config: dict[str, Any], key: str, others: Collection[str] = (), advice: str = "") -> InputError:
    section = key.rpartition(".")[0]  # One that is off by default is not in the config.
    siblings = (f"{section}.{name}" for name in _FIXED.get(section, ()) if section)
    suggestion = nearest(key, [*_all_keys(config, ""), *siblings, *others])
    if not suggestion:  # The right name in the wrong section, such as max_epochs for trainer.max_epochs.
        same = [known for known in all_keys(config) if known.split(".")[-1] == key.split(".")[-1]]
        suggestion = f" Did you mean {min(same, key=len)}?" if same else ""
    name = config["data"].get("name") if isinstance(config.get("data"), dict) else None
    scope = f" of the data set {name}" if key.startswith("data.") and name else ""
    advice = advice or "Add --cfg to the command to see its settings."
    return InputError(f"{key} is not a setting{scope}.{suggestion}\n{advice}")


def all_keys(config: dict[str, Any]) -> list[str]:
    """The dotted keys that the config has, and those that its sections would take."""
    return list(dict.fromkeys(_all_keys(config, "")))


def _all_keys(node: dict[str, Any], path: str) -> Iterator[str]:
    prefix = f"{path}." if path else ""
    if path.count(".") == 0:
        yield from (prefix + name for name in _allowed(path, node, {}))
    for name, child in node.items():
        if not str(name).startswith("_"):
            yield f"{prefix}{name}"
            if isinstance(child, dict):
                yield from _all_keys(child, f"{prefix}{name}")


def short_names(config: dict[str, Any], section: str) -> set[str]:
    """Keys of a section that other values refer to, such as ``n_filters`` through ``${model.n_filters}``."""
    prefix = rf"(?:{section}\.|\.+)" if section else ""
    return set(re.findall(rf"\$\{{{prefix}(\w+)", json.dumps(list(config.values()), default=str)))


def check_files(
    config: dict[str, Any],
    model_files: Sequence[dict[str, Any]],
    other_models_keys: Callable[[], Collection[str]],
    warn: Callable[[str], None],
) -> None:
    """Refuse unknown keys that came from config files.

    A key that an experiment gives to every model is dropped from those that lack it. One from the model's own files
    never is. A class with ``**kwargs`` is given the keys that it does not name.
    """
    kinds = argument_kinds(config)
    for path in (*_FIXED, "trainer", *(path for path in kinds if isinstance(kinds[path], type)), *BUILT):
        if not isinstance(node := value_at(config, path), dict):
            continue
        if path in BUILT and "_target_" not in node:
            raise InputError(f"The {path} config has no _target_.\nName its class there, as the shipped configs do.")
        for name in _spare_keys(config, path, kinds):
            defined = [file[name] for file in model_files if name in file] if path == "model" else []
            if defined and name in short_names({"model": model_files}, "model"):
                if str(node.pop(name)) != str(settle(defined[0], {})):
                    warn(f"model.{name} has no effect, since nothing refers to it any more.")
            elif path == "model" and not defined and name in other_models_keys():
                del node[name]
            elif path in BUILT and _takes_keywords(node):
                node.setdefault(KEYWORDS, []).append(name)
            else:
                del node[name]
                why = f"{node.get('_target_')} does not take it, and no ${{{path}.{name}}} refers to it."
                raise unknown_key(config, f"{path}.{name}".lstrip("."), advice=why if path in BUILT else "")


def fit_to_class(config: dict[str, Any], section: str, warn: Callable[[str], None]) -> None:
    """After a section's ``_target_`` is replaced, pass its other keys on to the new class, or name them."""
    node = config[section]
    node.pop(KEYWORDS, None)
    if not (spare := _spare_keys(config, section, {})):
        return
    if _takes_keywords(node):
        node[KEYWORDS] = spare
    else:
        warn(f"{node['_target_']} does not take {listing(f'{section}.{name}' for name in spare)}, and runs without.")


def _spare_keys(config: dict[str, Any], path: str, kinds: Kinds) -> list[str]:
    node = value_at(config, path)
    known = {*_allowed(path, node, kinds), *short_names(config, path)}
    return [name for name in node if name not in known and not str(name).startswith("_")]


def _takes_keywords(node: dict[str, Any]) -> bool:
    parameters = inspect.signature(declaring_class(node)).parameters.values() if node["_target_"] else ()
    return any(item.kind == item.VAR_KEYWORD for item in parameters)


def check_lists(config: dict[str, Any]) -> None:
    """Refuse a map where a list of names is meant, as ``{C3, C4}`` and ``[T1: left]`` are."""
    for key, kind in argument_kinds(config, undeclared=False).items():
        value = value_at(config, key) if kind == NAMES else None
        if any(isinstance(item, dict) and item for item in (value if isinstance(value, list) else [value])):
            raise InputError(
                f"{key} holds a map, where a list of names is meant.\n"
                "Write it in square brackets, as [a, b], with quotes around a name that has a colon."
            )


def for_class(node: dict[str, Any]) -> dict[str, Any]:
    """A section without its short names and the runner's keys: exactly what its class is given."""
    wanted, unsaid = arguments(node), declared(node, Part).added_arguments
    given = {name: item for name, item in node.items() if name in wanted or (name.startswith("_") and name != KEYWORDS)}
    return {name: item for name, item in given.items() if name not in unsaid or item != unsaid[name]}
