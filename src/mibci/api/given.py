"""Python objects, dressed as the config sections that a job expects."""

import json
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from mibci.data.datasets import Arrays
from mibci.data.source import Source
from mibci.errors import InputError
from mibci.experiment.expansion import Given
from mibci.models import ClassicalEstimator, Estimator
from mibci.models.deep.estimator import lightning_package
from mibci.parts import OBJECT, parameters_of
from mibci.protocols.base import FIELDS, Protocol
from mibci.protocols.splitter import Splitter, is_splitter


def given_data(data: Any) -> Given:
    """A ``Source``, MNE ``Epochs``, or a dict of ``Epochs`` by subject."""
    parts = list(data.values()) if isinstance(data, Mapping) else [data]
    if parts and all(hasattr(part, "event_id") and hasattr(part, "get_data") for part in parts):
        data = Arrays.from_epochs(data)
    if not isinstance(data, Source):
        raise InputError(
            f"data is a {type(data).__name__}.\nGive a data set's name, MNE Epochs, a dict of Epochs by subject, or "
            "mibci.Arrays(X=..., y=..., sfreq=...)."
        )
    section: dict[str, Any] = {"_target_": "mibci.data.source.Source", "name": data.name}
    if isinstance(data, Arrays):
        section["preprocess"] = {"band": None}  # Trials in memory reach the user's own model as they are.
    return Given(data.name, section, data)


def given_protocol(name: str | None, given: Any) -> Given:
    """A ``Protocol``, or a scikit-learn splitter."""
    if isinstance(given, type) or not (isinstance(given, Protocol) or is_splitter(given)):
        raise InputError(
            f"{given!r} is not a protocol.\nGive a protocol's name, or an instance of a Protocol or of a scikit-learn "
            "splitter, such as KFold(5)."
        )
    protocol = given if isinstance(given, Protocol) else Splitter(splitter=given)
    kind, values = type(protocol), {key: item for key, item in vars(protocol).items() if _is_plain(item)}
    importable = getattr(sys.modules.get(kind.__module__), kind.__qualname__, None) is kind
    section: dict[str, Any] = {"_target_": f"{kind.__module__}.{kind.__qualname__}", **values}
    if not importable:
        section = {"_target_": "mibci.protocols.Protocol", FIELDS: values}
    if not importable or len(values) < len(vars(protocol)):
        section[OBJECT] = " ".join(re.sub(r" at 0x[0-9a-f]+", "", repr(protocol)).split())
    return Given(name or type(getattr(protocol, "splitter", protocol)).__name__, section, protocol)


def _is_plain(value: Any) -> bool:
    """Whether a config can hold the value as it is."""
    with suppress(TypeError, ValueError):
        return json.loads(json.dumps(value)) == value
    return False


def given_model(name: str | None, model: Any) -> Given:
    """A model of mibci's kind, a scikit-learn estimator, a torch module, or a class or function that makes a module."""
    make: Any
    if isinstance(model, Estimator):
        target, make = "Decoder", partial(_itself, model)
    elif hasattr(model, "fit") and not isinstance(model, type):
        steps = dict(model.steps) if hasattr(model, "steps") else {"classifier": model}
        target, make = "ClassicalDecoder", partial(ClassicalEstimator, steps)
    elif callable(model) and not hasattr(model, "fit"):
        from mibci.models import NetworkDecoder

        target, make = "NetworkDecoder", partial(NetworkDecoder, model)
    else:
        raise InputError(
            f"{model!r} is not a model.\nGive a model's name, a scikit-learn estimator's instance, or a torch module."
        )
    own_name = getattr(getattr(model, "func", model), "__name__", type(model).__name__)
    return Given(name or own_name, {"_target_": f"mibci.models.{target}", OBJECT: _description(model)}, make)


def given_trainer(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the ``trainer.`` settings that hold objects, such as callbacks, by the name of their argument."""
    return {
        key.removeprefix("trainer."): value
        for key, value in settings.items()
        if key.startswith("trainer.")
        and any(map(lightning_package, value if isinstance(value, list | tuple) else [value]))
    }


def described(value: Any) -> list[dict[str, str]]:
    """What stands in the config for a callback, logger or profiler, or for a list of them."""
    items = value if isinstance(value, list | tuple) else [value]
    return [{OBJECT: f"{type(item).__name__}({_plain_attributes(item)})"} for item in items]


def _plain_attributes(item: Any) -> str:
    """Those of its arguments that are numbers or text, and not the default."""
    parameters = parameters_of(type(item))
    named = {name: getattr(item, name, getattr(item, f"_{name}", None)) for name in parameters}
    plain = {name: value for name, value in named.items() if isinstance(value, str | int | float)}
    return ", ".join(f"{name}={value!r}" for name, value in plain.items() if value != parameters[name].default)


def _description(model: Any) -> str:
    from sklearn.base import BaseEstimator

    text = model.__repr__(N_CHAR_MAX=10**6) if isinstance(model, BaseEstimator) else repr(model)
    return " ".join(re.sub(r" at 0x[0-9a-f]+", "", text).split())


def _itself(model: Estimator) -> Estimator:
    return model
