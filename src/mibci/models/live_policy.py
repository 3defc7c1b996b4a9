"""The policy that suits a fitted model, with what the user chose in place of its defaults."""

from collections.abc import Sequence
from dataclasses import replace

from mibci.errors import InputError, check_choice
from mibci.models.control import Control
from mibci.models.policy import Policy, idle_classes
from mibci.models.portable import Model

MODES = ("asynchronous", "engaged")
STEP, AGREE, REFRACTORY = 0.5, 3, 0.0
THRESHOLDS = {"probability": 0.6, "margin": 0.2}


def live_policy(
    model: Model,
    mode: str = "asynchronous",
    threshold: float | None = None,
    confidence: str | None = None,
    agree: int = AGREE,
    refractory: float = REFRACTORY,
    idle: Sequence[str] | None = None,
) -> tuple[Model, Policy]:
    """The model to run and its policy. ``engaged`` has no no-control: the best command always wins.

    An SSVEP model goes by the margin, and keeps its own rule for no-control unless ``threshold`` replaces it.
    """
    engaged = check_choice("mode", mode, MODES) == "engaged"
    if engaged and threshold:
        raise InputError("The engaged mode has no no-control, and so no threshold.\nLeave out one of the two.")
    controls = [part.predictor for part in model.parts if isinstance(part.predictor, Control)]
    resting = [model.classes[label] for control in controls if (label := control.roles.no_control) is not None]
    idle = tuple(dict.fromkeys((*idle_classes(model.classes), *resting) if idle is None else idle))
    confidence = check_choice("confidence", confidence or ("margin" if controls else "probability"), THRESHOLDS)
    if engaged or threshold is not None:
        model = _without_thresholds(model)
    elif any(control.threshold is not None or (resting and control.classifier is not None) for control in controls):
        threshold = 0.0
    else:
        threshold = THRESHOLDS[confidence]
    policy = Policy(threshold=threshold or 0.0, confidence=confidence, agree=agree, refractory=refractory)
    return model, replace(policy, ignore=idle) if engaged else replace(policy, idle=idle)


def _without_thresholds(model: Model) -> Model:
    parts = (
        replace(part, predictor=replace(part.predictor, threshold=None))
        if isinstance(part.predictor, Control)
        else part
        for part in model.parts
    )
    return replace(model, parts=tuple(parts))
