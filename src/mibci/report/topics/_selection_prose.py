"""The feature bank's parts, by the names that a reader knows."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

from mibci.report.labels import named, typed
from mibci.report.wording import series
from mibci.storage.digest import plain

_NAMES = {
    "CohenF2": "Cohen's f²",
    "MRMR": "mRMR",
    "InfFS": "Inf-FS",
    "GaussianNB": "Diagonal QDA",
    "CorrelationKNN": "Correlation kNN",
    "RandomForestClassifier": "Random forest",
    "SVC": "SVM",
    "DeepBeliefNetwork": "DBN",
}
FAMILIES = {
    "statistics": "Statistics",
    "hjorth": "Hjorth",
    "nonstationarity": "Non-stationarity",
    "hoc": "Higher-order crossings",
    "stft": "STFT",
    "hos": "Higher-order spectra",
    "hilbert_huang": "Hilbert–Huang",
    "dwt_bior": "DWT bior3.3",
    "dwt_db4": "DWT db4",
    "rational_asymmetry": "Rational asymmetry",
    "differential_asymmetry": "Differential asymmetry",
    "differential_entropy": "Differential entropy",
}


def class_name(node: Mapping[str, Any] | None) -> str:
    return str((node or {}).get("_target_", "")).rpartition(".")[2]


def part_name(node: Mapping[str, Any] | None) -> str:
    return _NAMES.get(class_name(node), class_name(node)) or "No selection"


def bank_model(model: Mapping[str, Any], describe: Callable[[Any], str]) -> str:
    """The rest of a sentence that starts with the model's name. describe: a part with its arguments."""
    from mibci.features.bank import FeatureBank

    known = {item.name for item in fields(FeatureBank)}
    bank, usual = plain(FeatureBank(**{k: v for k, v in model["bank"].items() if k in known})), plain(FeatureBank())
    families = bank.pop("families")
    changes = [f"{key}={typed(value)}" for key, value in bank.items() if value != usual[key]]
    which = "the feature bank" if families == usual["families"] else f"the feature families {series(families, 12)}"
    band = f", in the {model['only_band']} band alone" if model.get("only_band") else ""
    selected = f", selected by {describe(model['selector'])}," if model.get("selector") else ""
    return (
        f"used {named(which, ', '.join(changes))}{band}. On each fold's training trials, the features were "
        f"standardised{selected} and given to {describe(model['classifier'])}."
    )
