"""A bundle's model as an ONNX graph, from a preprocessed window to class probabilities."""

import json
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch

from mibci.bundle import Bundle
from mibci.bundle.onnx.modules import as_module, has_module
from mibci.errors import InputError, import_extra
from mibci.models import ClassicalEstimator, Estimator, NetworkDecoder
from mibci.models.frozen.model import FrozenPart

INPUT, OUTPUT = "window", "probabilities"
TOLERANCE = 1e-4


def check(decoder: Estimator, name: str) -> None:
    """Raise InputError, before any fitting, for a model that has no graph, or for a missing extra."""
    plain_csp = isinstance(decoder, ClassicalEstimator) and has_module(list(decoder.steps.values()))
    if not (plain_csp or isinstance(decoder, NetworkDecoder)):
        raise InputError(
            f"onnx=true is for csp_lda, csp_svm, rcsp and single networks, not {name}.\n"
            "Leave out onnx=true: the bundle itself works for every model."
        )
    for module in ("onnx", "onnxscript", "onnxruntime"):
        import_extra(module, "online")


def graph(bundle: Bundle, windows: np.ndarray) -> bytes:
    """The file's content, once ONNX Runtime has given the bundle's probabilities for these preprocessed windows."""
    (part,) = bundle.model.parts
    try:
        with _quiet():
            content = _trace(part, windows.shape[1:], bundle)
        session = import_extra("onnxruntime", "online").InferenceSession(content, providers=["CPUExecutionProvider"])
        (found,) = session.run([OUTPUT], {INPUT: windows})
    except Exception as error:
        cause = " ".join(str(error.__cause__ or error).split())[:200]
        raise InputError(f"This model cannot be written as ONNX: {cause}") from error
    if not (difference := np.abs(found - _expected(part, windows)).max()) <= TOLERANCE:
        raise InputError(f"The ONNX graph's probabilities differ from the model's by {difference:.2g}.")
    return content


def _trace(part: FrozenPart, shape: tuple[int, ...], bundle: Bundle) -> bytes:
    program: Any = torch.onnx.export(
        as_module(part),
        (torch.ones(2, *shape),),
        input_names=[INPUT],
        output_names=[OUTPUT],
        dynamic_shapes=({0: "n_windows"},),
        dynamo=True,
        verbose=False,
    )
    for node in program.model.graph.all_nodes():
        node.metadata_props.clear()  # Stack traces, with this machine's paths.
    recipe = part.view.recipe
    facts = bundle.summary | {"channels": recipe.channels, "sfreq": recipe.sfreq}
    facts["created"] = bundle.provenance["created"]
    program.model.metadata_props.update({key: json.dumps(value) for key, value in facts.items()})
    return program.model_proto.SerializeToString()


def _expected(part: FrozenPart, x: np.ndarray) -> np.ndarray:
    (view,) = part.views
    for transform in view.transforms:
        x = transform(x, view.recipe.sfreq or 0.0, view.recipe.channels or ())
    return part.predictor.probabilities(x)


@contextmanager
def _quiet() -> Iterator[None]:
    """The exporter reports on optional packages and on its own deprecations."""
    logger = logging.getLogger("torch.onnx")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)
