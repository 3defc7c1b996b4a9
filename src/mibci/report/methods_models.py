"""The methods section's sentences on each model."""

import textwrap
from collections.abc import Mapping
from typing import Any

from mibci.report.entry import Entry
from mibci.report.labels import OBJECT, named, typed
from mibci.report.topics._selection_prose import bank_model
from mibci.report.wording import count, hertz, series

_PROSE = {
    "CSP": "common spatial patterns",
    "LinearDiscriminantAnalysis": "linear discriminant analysis",
    "LDA": "linear discriminant analysis",
    "SVC": "a support vector machine",
    "LogisticRegression": "logistic regression",
    "ErpFeatures": "features of each subject's evoked response",
    "Average": "each subject's average response",
    "MeanImputer": "imputation by the training subjects' mean",
    "Voter": "a statistical voter",
    "SelectedLDA": "linear discriminant analysis of the features that pass a t-test",
    "Forecaster": "time-delay network forecasters",
    "XdawnCovariances": "xDAWN covariances",
    "NearestPeak": "the target nearest to the tallest spectral peak",
    "GaussianPeaks": "a Gaussian mixture score of the spectral peaks",
    "Spectra": "the periodograms",
    "Correlations": "canonical correlation analysis",
    "BankCorrelations": "filter-bank canonical correlation analysis",
    "SubBands": "a filter bank",
    "EnsembleTRCA": "ensemble task-related component analysis",
    "HarmonicCovariances": "the covariances at and beside each harmonic",
    "HarmonicTangent": "a tangent-space logistic regression joined with a likelihood ratio",
}


def model_text(entries: list[Entry]) -> str:
    entry = entries[0]
    settings = entry.info["settings"]
    model = settings["model"]
    text = f"{entry.model} {_make_up(entry, model)}"
    if align := settings.get("align"):
        mean = f"{'running ' * align['causal']}{align['method']} mean"
        text += f" Trials were whitened by the {mean} covariance of their {align['per']}."
    if "trainer" in settings and class_name(model) in ("NetworkDecoder", "EnsembleDecoder"):
        text += f" {_training(settings)}"
    if tune := settings.get("tune"):
        searched = [name for name, space in (tune.get("search") or {}).items() if space]
        text += (
            f" Its {series(searched or ['settings'])} were tuned inside each training fold "
            f"({tune.get('n_trials')} trials, {tune.get('n_folds')} inner folds), in place of the values above."
        )
    if uses := [entry.test_data_used for entry in entries if entry.test_data_used != "none"]:
        text += f" From each test subject it used: {series(uses)}."
    if len(seeds := sorted({seed for entry in entries for seed in entry.seeds})) > 1:
        text += f" It was run with seeds {series(seeds, 10)}."
    return text


def _make_up(entry: Entry, model: Mapping[str, Any]) -> str:
    """The rest of a sentence that starts with the model's name, and what it was given."""
    kind = class_name(model)
    if kind == "EnsembleDecoder":
        members = (f"{name}: {_member(member)}" for name, member in model["members"].items())
        return f"averaged the probabilities of these members. {'. '.join(members)}."
    if kind == "SelectingDecoder":
        return f"{bank_model(model, part_text)} It saw {_input(entry)}."
    if kind == "FlickerDecoder":
        stages = " followed by ".join(part_text(model[key]) for key in ("feature", "classifier") if model.get(key))
        rules = {k: v for k, v in model.items() if k not in ("feature", "classifier", "sweep") and v is not None}
        calibrated = " Thresholds given as auto were calibrated on each fold's training trials."
        text = f"was {named(stages, arguments_text(rules))}.{calibrated * ('auto' in rules.values())}"
        return f"{text} It was offered {_input(entry)}."
    steps = model["steps"].values() if isinstance(model.get("steps"), Mapping) else [model.get("network", model)]
    text = f"was {' followed by '.join(part_text(part) for part in (model.get('summary'), *steps) if part)}"
    if "covariance" in model and "CSP" in map(class_name, steps):
        text += f", with the {model['covariance']} estimate of each trial's covariance"
    if "steps" in model and model.get("class_weight"):
        text += ", with the classes weighted equally"
    return f"{text}. It saw {_input(entry)}."


def _member(member: Mapping[str, Any]) -> str:
    decoder = member["decoder"]
    parts = decoder["steps"].values() if "steps" in decoder else [decoder.get("network", decoder)]
    own = {key: value for key, value in decoder.items() if key not in ("steps", "network")}
    recipe = {key: value for key, value in member["preprocess"].items() if value}
    arguments = arguments_text(own | recipe | {"weight": member["weight"]})
    return f"{' followed by '.join(part_text(part) for part in parts if part)}; {arguments}"


def _input(entry: Entry) -> str:
    recipe, channels = entry.info["settings"]["preprocess"], entry.info["channels"]
    steps = [named(count(len(channels), "channel"), series(channels, 12) if len(channels) <= 12 else "")]
    steps[0] += f" at {entry.info['sfreq']:g} Hz"
    if recipe.get("reference"):
        steps.append(f"re-referenced to {typed(recipe['reference'])}")
    if recipe.get("notch"):
        steps.append(f"notched at {typed(recipe['notch'])} Hz")
    if recipe.get("band"):
        phase = "causal" if recipe.get("causal") else "zero-phase"
        steps.append(f"filtered to {hertz(recipe['band'])} ({phase} Butterworth, order {recipe.get('order')})")
        steps[-1] += " one trial at a time" * bool(recipe.get("per_trial"))
    if recipe.get("span"):
        steps.append(f"cut to {typed(recipe['span'])} s")
    return ", ".join(steps)


def _training(settings: dict[str, Any]) -> str:
    options = {key: value for key, value in settings["model"].items() if key not in ("network", "fast", "members")}
    text = f"It was trained with AdamW on the cross-entropy, in batches of {settings['batch_size']}"
    text = named(text, arguments_text(options | settings["trainer"]))
    if rule := settings["early_stopping"]:
        share = settings["protocol"].get("valid_fraction")
        held = f" on {share:.0%} of the training data" if share else ""
        return f"{text}, stopping after {rule['patience']} epochs without a better {rule['monitor']}{held}."
    return f"{text}, without early stopping."


def class_name(node: Any) -> str:
    return str(node.get("_target_", "")).rpartition(".")[2] if isinstance(node, Mapping) else ""


def part_text(node: Any) -> str:
    if isinstance(node, Mapping) and OBJECT in node:
        return f"the Python object {textwrap.shorten(node[OBJECT], 300, placeholder=' …')}"
    name = class_name(node)
    return named(_PROSE.get(name, name), arguments_text(node)) if name else typed(node)


def arguments_text(node: Mapping[str, Any]) -> str:
    texts = {key: part_text(value) for key, value in node.items() if not key.startswith("_")}
    return ", ".join(f"{key}={text if len(text) <= 200 else text[:200] + '…'}" for key, text in texts.items())
