"""From config values to Python objects."""

import inspect
import json
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeVar

import hydra.utils
from hydra.errors import InstantiationException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mibci.errors import InputError
from mibci.experiment.config import plain_references
from mibci.models import ESTIMATORS
from mibci.models.base import Estimator
from mibci.models.deep.estimator import lightning_package
from mibci.parts import parameters_of
from mibci.released import stable_id

Declaring = TypeVar("Declaring")
# The arguments of ``NetworkDecoder`` that apply to a plain Lightning module too.
PLAIN_MODULE_KEYS = ("scale", "augment", "standardise")


def literal(value: Any) -> Any:
    """``value`` with ``${`` escaped in all its text, so that OmegaConf takes none of it for a reference."""
    if isinstance(value, dict):
        return {key: literal(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [literal(item) for item in value]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def resolve(template: dict[str, Any]) -> dict[str, Any]:
    """The config with every ``${...}`` filled in."""
    with suppress(plain_references.NotPlainError):
        return plain_references.resolved(template)
    try:
        resolved: Any = OmegaConf.to_container(OmegaConf.create(template), resolve=True, throw_on_missing=True)
    except OmegaConfBaseException as error:
        if missing := re.search(r"Missing mandatory value: (\S+)", str(error)):
            raise InputError(f"{missing[1]} must be set.\nAdd {missing[1]}=... to the command.") from error
        raise InputError(f"{error.full_key} cannot be worked out: {str(error).splitlines()[0]}") from error
    return resolved


def locate(target: str) -> Any:
    try:
        return hydra.utils._locate(target)
    except (ImportError, ValueError, AttributeError) as error:
        raise InputError(
            f"_target_: {target} cannot be imported: {error.__cause__ or error}\n"
            "Check its spelling. Your own module must be installed, or lie in the --config-dir folder."
        ) from error


def declaring_class(node: Mapping[str, Any]) -> Any:
    """The class that holds the arguments and facts of a node's ``_target_``. A shipped decoder's needs no torch."""
    return locate(ESTIMATORS.get(stable_id(node["_target_"]), node["_target_"]))


def declared(node: Any, base: type[Declaring]) -> type[Declaring]:
    """The ``declaring_class`` of a section, or ``base`` itself if the section names no subclass of it."""
    kind = declaring_class(node) if isinstance(node, Mapping) and "_target_" in node else None
    return kind if isinstance(kind, type) and issubclass(kind, base) else base


def is_plain_module(node: Mapping[str, Any]) -> bool:
    """Whether a model's ``_target_`` is a Lightning module that knows nothing of mibci."""
    kind = declaring_class(node)
    return isinstance(kind, type) and not issubclass(kind, Estimator) and lightning_package(kind) is not None


def buildable(node: dict[str, Any], lightning: bool = False) -> dict[str, Any]:
    """A model's section as it is instantiated.

    A plain Lightning module becomes the network of a ``NetworkDecoder``. Unless ``lightning`` is set, a decoder
    that only wraps an estimator is replaced by that estimator.
    """
    if is_plain_module(node):
        ours = {
            key: node[key]
            for key in PLAIN_MODULE_KEYS
            if key in node and key not in parameters_of(declaring_class(node))
        }
        own = {key: value for key, value in node.items() if key not in ours}
        return {"_target_": "mibci.models.NetworkDecoder", "network": own | {"_partial_": True}, **ours}
    kind, target = declared(node, Estimator), node["_target_"]
    node = node | {key: as_partial(node[key]) for key in kind.partial_arguments if key in node}
    if kind.has_members and isinstance(members := node.get("members"), dict):
        node["members"] = {name: item | {"decoder": buildable(item["decoder"])} for name, item in members.items()}
    if not (lightning or inspect.isabstract(kind)):
        node["_target_"] = ESTIMATORS.get(stable_id(target), target)
    return node


def as_partial(node: Any) -> Any:
    """A node, or each of a list or map of them, such that its ``_target_`` is called later and not when it is built."""
    if isinstance(node, dict):
        return (
            node | {"_partial_": True} if "_target_" in node else {key: as_partial(item) for key, item in node.items()}
        )
    return [as_partial(item) for item in node] if isinstance(node, list) else node


def with_stable_ids(node: Any) -> Any:
    """A tree of settings as a hash has it, in which no ``_target_`` depends on where a class of mibci's lies today."""
    if isinstance(node, dict):
        return {key: stable_id(item) if key == "_target_" else with_stable_ids(item) for key, item in node.items()}
    return [with_stable_ids(item) for item in node] if isinstance(node, list) else node


def instantiate(key: str, node: Any) -> Any:
    """The object that the resolved config section ``key`` describes."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Montage name", FutureWarning)  # From importing braindecode.
            if "_target_" in node and not re.search(r'"_(partial|args)_"|_target_.*_target_', json.dumps(node)):
                # Hydra resolves its input twice, which would take a ${ in a user's path for a reference.
                return locate(node["_target_"])(**{name: node[name] for name in node if name != "_target_"})
            return hydra.utils.instantiate(literal(node), _convert_="all")
    except (InstantiationException, TypeError) as error:
        cause = error.__cause__ or error
        if isinstance(cause, InputError):
            raise cause from None
        raise InputError(f"The {key} config cannot be built: {str(cause).splitlines()[0]}") from error
