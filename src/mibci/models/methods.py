"""Phrases from which the models make their sentences for the methods. ``run`` is the content of ``run.json``."""

from collections.abc import Iterable, Mapping
from typing import Any

from mibci.models.budget import ADAPTATIONS, PLAIN_LR, POOLED_LR, WHITENED_LR
from mibci.parts import OBJECT, Settings
from mibci.wording import arguments_text, class_name, count, hertz, named, part_text, series

# Other libraries' steps cannot declare their names, as ``Step`` describes them.
LIBRARY_STEPS = {
    "mne.decoding.CSP": {"methods_name": "common spatial patterns"},
    "pyriemann.spatialfilters.CSP": {"methods_name": "common spatial patterns"},
    "pyriemann.estimation.XdawnCovariances": {"methods_name": "xDAWN covariances"},
    "sklearn.discriminant_analysis.LinearDiscriminantAnalysis": {"methods_name": "linear discriminant analysis"},
    "sklearn.ensemble.RandomForestClassifier": {"short_name": "Random forest"},
    "sklearn.linear_model.LogisticRegression": {"methods_name": "logistic regression"},
    "sklearn.naive_bayes.GaussianNB": {"short_name": "Diagonal QDA"},
    "sklearn.svm.SVC": {"methods_name": "a support vector machine", "short_name": "SVM"},
}
# The names of the steps that declare none, by the last word of a ``_target_`` of mibci's or of these libraries.
LIBRARIES = ("mibci.", "braindecode.", "mne.", "pyriemann.", "sklearn.", "torch.")
_UNDECLARED = {
    "BandPower": "band powers",
    "ConcatenatedCSP": "common spatial patterns of the concatenated trials",
    "EachBand": "{estimator} in each frequency band",
    "EEGNet": "the convolutional network EEGNet",
    "GaussianNB": "a Gaussian naive Bayes classifier",
    "KNeighborsClassifier": "a nearest-neighbours classifier",
    "LaplacianPower": "the log-power of a surface Laplacian",
    "MDM": "a classifier by minimum distance to the Riemannian mean",
    "MLPClassifier": "a multilayer perceptron",
    "MutualInformation": "feature selection by mutual information",
    "Perceptron": "a perceptron",
    "PositiveDefinite": "a floor on the covariances' eigenvalues",
    "RandomForestClassifier": "a random forest",
    "ShallowFBCSPNet": "the convolutional network ShallowConvNet",
    "StandardScaler": "standardisation",
    "TangentSpace": "a projection to the Riemannian tangent space",
    "TimeDelays": "time-delay embedding",
    "TimeFeatures": "time-domain features",
    "WaveletEnergy": "wavelet energies",
    "braindecode_network": "braindecode's {name}",
    "small_cnn": "a small convolutional network",
}
_MONITORS = {
    "valid_probability": "mean validation probability of the true class",
    "valid_loss": "validation loss",
    "valid_accuracy": "validation accuracy",
}
_STANDARDISED: dict[bool | str, str] = {
    True: "Each channel was divided by its standard deviation in the training trials.",
    "whiten": "The channels were whitened by the training trials' mean covariance.",
    "auto": "Within a subject, the channels were whitened by the training trials' mean covariance.",
}
_AUTO_AUGMENTED = {
    "crop": "Within a subject, it saw 2 s crops of trials of 2.5 s or more, unless the classes' waveforms differed.",
    "mirror": "Half of the training trials were mirrored if the classes were left and right movements.",
}


def steps_text(nodes: Iterable[Any], run: Settings) -> str:
    """Steps by their names and arguments, one after another. Those that are switched off are left out."""
    names = dict(run["parts"]["steps"])
    for target in (target for target in names if target.startswith(LIBRARIES)):
        if name := _UNDECLARED.get(target.rpartition(".")[2]):
            names[target] = {"methods_name": name} | names[target]
    texts = [part_text(node, names) for node in nodes if node]
    return " followed by ".join(texts) if len(texts) < 3 else f"{', then '.join(texts[:-1])}, and then {texts[-1]}"


def stages_of(arguments: Settings) -> list[Any]:
    """What a model's trials pass through: its ``summary`` and ``steps``, its ``network``, or else the model itself."""
    if isinstance(steps := arguments.get("steps"), Mapping):
        return [arguments.get("summary"), *steps.values()]
    return [arguments.get("network", arguments)]


def input_text(run: Settings) -> str:
    """The channels, rate and filters of the trials that a run's model was given."""
    recipe, channels = run["settings"]["preprocess"], run["channels"]
    steps = [named(count(len(channels), "channel"), series(channels, 12) if len(channels) <= 12 else "")]
    steps[0] += f" at {run['sfreq']:g} Hz"
    if recipe.get("reference"):
        reference = "the common average" if recipe["reference"] == "average" else part_text(recipe["reference"])
        steps.append(f"re-referenced to {reference}")
    if recipe.get("notch"):
        steps.append(f"notch-filtered at {part_text(recipe['notch']).strip('[]')} Hz")
    if recipe.get("band"):
        phase = "causal" if recipe.get("causal") else "zero-phase"
        steps.append(f"filtered to {hertz(recipe['band'])} ({phase} Butterworth, order {recipe.get('order')})")
        if recipe.get("per_trial"):
            steps[-1] += " one trial at a time"
    if recipe.get("span"):
        steps.append("cut to the part from {:g} to {:g} s".format(*recipe["span"]))
    return ", ".join(steps)


def training_text(options: Settings, run: Settings) -> str:
    """A sentence on how the run's networks were trained, with their own ``options``; empty if none was.

    The run's ``training`` facts say whether the model has ``own_steps`` or an ``own_loss``, and whether a callback
    ``replaces_early_stopping``.
    """
    settings, facts = run["settings"], run["parts"].get("training", {})
    if "trainer" not in settings:
        return ""
    options, given = dict(options), {key for key, value in options.items() if value}
    before, after = _input_sentences(options), _later_sentences(options, settings)
    callbacks = _callback_sentences(settings["trainer"].get("callbacks"), facts)
    return " ".join([_optimization_text(options, given, settings, facts), *callbacks, *before, *after])


def _callback_sentences(given: Any, facts: Settings) -> list[str]:
    is_map = isinstance(given, Mapping) and not class_name(given) and OBJECT not in given
    callbacks = given.values() if is_map else given if isinstance(given, list) else [given]
    sentences = []
    if texts := [part_text(callback) for callback in callbacks if callback]:
        listed = series(texts, len(texts))
        sentences.append(f"Its Lightning {'callbacks were' if len(texts) > 1 else 'callback was'} {listed}.")
    if facts.get("replaces_early_stopping"):
        sentences.append("The callbacks decided when training stopped and which weights were tested.")
    return sentences


def _input_sentences(options: dict[str, Any]) -> list[str]:
    """On what is done to the trials. What they cover is taken out of ``options``."""
    sentences, augment = [], dict(options.pop("augment", None) or {})
    if kind := options.pop("standardise", False):
        sentences.append(_STANDARDISED[kind])
    for key, sentence in _AUTO_AUGMENTED.items():
        if augment.get(key) == "auto":
            sentences.append(sentence)
            del augment[key]
    if changes := {key: value for key, value in augment.items() if value}:
        sentences.append(f"Training batches were augmented ({arguments_text(changes)}).")
    return sentences


def _later_sentences(options: dict[str, Any], settings: Settings) -> list[str]:
    """On what comes before and after the usual training. What they cover is taken out of ``options``."""
    sentences = []
    if share := options.pop("average_weights", 0):
        sentences.append(f"The weights of the last {share:.0%} of the epochs were averaged.")
    if options.pop("refit", False):
        sentences.append("It was then refitted on the training and validation trials, for the best number of epochs.")
    if pretrain := settings.get("pretrain"):
        length = f" for {pretrain['max_epochs']} epochs" if pretrain["max_epochs"] else ""
        steps = f" for at least {pretrain['steps']} steps" if "epochs" in settings.get("training", {}) else ""
        sentences.append(
            f"Networks were pretrained{length} on the other subjects, without early stopping, and then "
            f"fine-tuned{steps} on the test subject's training trials, at {pretrain['lr_factor']:g} times the "
            "learning rate."
        )
    if method := options.pop("adapt", None):
        sentences.append(f"It was adapted to each test subject's unlabelled test trials by {ADAPTATIONS[method]}.")
    return sentences


def _optimization_text(options: dict[str, Any], given: set[str], settings: Settings, facts: Settings) -> str:
    budget = settings.get("training", {})
    trainer = {key: value for key, value in settings["trainer"].items() if key not in ("callbacks", "accelerator")}
    optimizer, loss = (options.pop(key, None) for key in ("optimizer", "loss"))
    if options.get("lr") == "auto":
        options["lr"] = f"{WHITENED_LR} on whitened channels, {POOLED_LR} on several subjects, else {PLAIN_LR}"
    if options.get("scheduler"):
        options.pop("schedule", None)
    if optimizer:  # Its own arguments win.
        options = {key: value for key, value in options.items() if key not in optimizer}
    loss_text = "its own loss" if facts.get("own_loss") else part_text(loss) if loss else "the cross-entropy"
    how = f"with {part_text(optimizer) if optimizer else 'AdamW'} on {loss_text}"
    if facts.get("own_steps"):
        how, options = "by its own steps and optimizers", {}
    epochs = trainer.pop("max_epochs", None)
    text = named(f"It was trained {how}", arguments_text(options | trainer))
    text += f", in batches of {settings['batch_size']}"
    if "epochs" in budget:
        text += ", for {epochs} epochs, or as many as made {min_steps:,} to {max_steps:,} steps".format_map(budget)
    elif epochs:
        text += f", for up to {count(epochs, 'epoch')}"
    return text + ("." if facts.get("replaces_early_stopping") else _stopping_text(given, settings))


def _stopping_text(given: set[str], settings: Settings) -> str:
    budget, rule = settings.get("training", {}), settings["early_stopping"]
    if not rule or "average_weights" in given:
        return ", without early stopping."
    share = settings["protocol"].get("valid_fraction")
    held = f", measured on {share:.0%} of the training data" if share else ""
    if rule == "auto":
        rule = {"patience": budget["patience"], "monitor": "valid_probability"}
        if "refit" not in given:
            held += f"; where that was under {budget['min_valid_trials']} trials, it did not stop early"
    return f". It stopped after {rule['patience']} epochs without a better {_MONITORS[rule['monitor']]}{held}."
