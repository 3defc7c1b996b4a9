"""Python objects, dressed as the config sections that a job expects."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from mibci.data.datasets import Arrays
from mibci.data.source import Source
from mibci.errors import InputError
from mibci.experiment.config.expansion import Given


def given_data(data: Any) -> Given:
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


def given_model(name: str | None, model: Any) -> Given:
    """A ``Decoder``, a scikit-learn estimator, a torch module, or a class or function that makes a module."""
    from sklearn.base import BaseEstimator

    from mibci.models import ClassicalDecoder, Decoder, NetworkDecoder

    make: Any
    if isinstance(model, Decoder):
        target, make = "Decoder", lambda: model
    elif hasattr(model, "fit") and not isinstance(model, type):
        steps = dict(model.steps) if hasattr(model, "steps") else {"classifier": model}
        target, make = "ClassicalDecoder", partial(ClassicalDecoder, steps)
    elif callable(model) and not hasattr(model, "fit"):
        target, make = "NetworkDecoder", partial(NetworkDecoder, model)
    else:
        raise InputError(
            f"{model!r} is not a model.\nGive a model's name, a scikit-learn estimator's instance, or a torch module."
        )
    text = model.__repr__(N_CHAR_MAX=10**6) if isinstance(model, BaseEstimator) else repr(model)
    description = " ".join(re.sub(r" at 0x[0-9a-f]+", "", text).split())
    own_name = getattr(getattr(model, "func", model), "__name__", type(model).__name__)
    return Given(name or own_name, {"_target_": f"mibci.models.{target}", "_object_": description}, make)
