"""The methods section, made from the runs' settings."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mibci.analysis.paired import EXACT_UP_TO, RANDOM_FLIPS
from mibci.report.entry import Entry
from mibci.report.grouping import data_settings, group_by
from mibci.report.labels import OBJECT, named, typed
from mibci.report.summary import Summary
from mibci.report.wording import count, hertz, series

_PROSE = {
    "CSP": "common spatial patterns",
    "LinearDiscriminantAnalysis": "linear discriminant analysis",
    "LDA": "linear discriminant analysis",
    "SVC": "a support vector machine",
    "LogisticRegression": "logistic regression",
}


def methods(results: Summary) -> list[str]:
    """Paragraphs: each data set and its models, then the statistics and the software."""
    paragraphs = []
    for entries in group_by(results.entries, lambda entry: entry.dataset).values():
        protocols = [_protocol(same[0]) for same in group_by(entries, lambda entry: entry.protocol).values()]
        models = [_model(same) for same in group_by(entries, lambda entry: entry.model).values()]
        paragraphs += [" ".join([_data(entries), *protocols]), " ".join(models)]
    return [*paragraphs, " ".join(_statistics(results)), _software(results.entries)]


def _data(entries: list[Entry]) -> str:
    runs = [run for entry in entries for run in entry.runs]
    run = max(runs, key=lambda run: run.info["n_trials"])
    info, settings = run.info, data_settings(run)
    n_subjects = len({subject for run in runs for subject in run.info["subject_fingerprints"]})
    end = info["tmin"] + info["n_times"] / info["sfreq"]
    if info["n_independent_trials"] < info["n_trials"]:
        cut = f"{info['n_trials']:,} windows of {end - info['tmin']:.3g} s from {info['n_independent_trials']:,} trials"
    else:
        cut = f"{count(info['n_trials'], 'trial')}, each from {info['tmin']:g} to {end:.4g} s after its marker"
    if (own := len(info["subject_fingerprints"])) < n_subjects:
        cut += f", in the largest run, of {count(own, 'subject')}"
    rejected = f" Trials above {settings['reject']:g} µV peak to peak were dropped." if settings.get("reject") else ""
    told = ("tmin", "tmax", "reject", "preprocess")
    choices = {key: value for key, value in settings.items() if value not in (None, [], {}) and key not in told}
    title = (
        "simulated data"
        if info["dataset"] == "simulated"
        else f"the {'simulated ' * info['simulated']}data set {info['dataset']}"
    )
    return (
        f"We used {named(title, _arguments(choices))}: "
        f"{count(n_subjects, 'subject')}, the classes {series(info['classes'], 20)}, and {cut}.{rejected}"
    )


def _protocol(entry: Entry) -> str:
    settings = dict(entry.info["settings"]["protocol"])
    n_folds, kind = settings.get("n_folds"), _class_name(settings)
    order = (
        f"shuffled with seed {entry.info['settings']['split_seed']}"
        if settings.get("shuffle")
        else "in recording order"
    )
    texts = {
        "WithinSubject": f"each subject's trials were divided into {n_folds} stratified folds, {order}",
        "CrossSubject": f"whole subjects were held out in {n_folds} folds"
        if n_folds
        else "each subject was held out in turn",
        "CrossSession": "each session of a subject was held out in turn, with training on their other sessions",
        "CrossRun": "each run of a subject was held out in turn, with training on their other runs",
        "Holdout": f"the first {settings.get('train_fraction') or 0:.0%} of each subject's trials"
        f"{' of each class' * bool(settings.get('stratify'))} were for training, and the rest for testing",
        "Transfer": f"training was on the other subjects and the new subject's first {settings.get('n_calibration')} "
        f"trials, which counted {settings.get('weight')} times, and testing on their later trials",
        "LearningCurve": f"each subject's trials were divided into {n_folds} stratified folds, {order}, and the "
        f"earliest {settings.get('train_fraction') or 0:.0%} of each class's training trials were used",
        "CrossDataset": "training was on all of one data set, and testing on the other",
        "MoabbWithinSession": f"each session's trials were shuffled into {n_folds} stratified folds, as in MOABB",
        "TrainingScore": "the models were scored on their own training trials, which says nothing of new ones",
    }
    return f"Under {entry.protocol}, {texts.get(kind, f'the folds were made by {_part(settings)}')}."


def _model(entries: list[Entry]) -> str:
    entry = entries[0]
    settings = entry.info["settings"]
    model = settings["model"]
    parts = model["steps"].values() if isinstance(model.get("steps"), Mapping) else [model.get("network", model)]
    text = f"{entry.model} was {' followed by '.join(_part(part) for part in parts if part)}"
    if "covariance" in model and "CSP" in map(_class_name, parts):
        text += f", with the {model['covariance']} estimate of each trial's covariance"
    text += f". It saw {_input(entry)}."
    if _class_name(model) == "EnsembleDecoder":
        members = (f"{name}: {_member(member)}" for name, member in model["members"].items())
        text = f"{entry.model} averaged the probabilities of these members. {'. '.join(members)}."
    if align := settings.get("align"):
        mean = f"{'running ' * align['causal']}{align['method']} mean"
        text += f" Trials were whitened by the {mean} covariance of their {align['per']}."
    if "trainer" in settings and _class_name(model) in ("NetworkDecoder", "EnsembleDecoder"):
        text += f" {_training(settings)}"
    if tune := settings.get("tune"):
        text += (
            f" Its {series(tune.get('search') or ['settings'])} were tuned inside each training fold "
            f"({tune.get('n_trials')} trials, {tune.get('n_folds')} inner folds), in place of the values above."
        )
    if uses := [entry.test_data_used for entry in entries if entry.test_data_used != "none"]:
        text += f" From each test subject it used: {series(uses)}."
    if len(seeds := sorted({seed for entry in entries for seed in entry.seeds})) > 1:
        text += f" It was run with seeds {series(seeds, 10)}."
    return text


def _member(member: Mapping[str, Any]) -> str:
    decoder = member["decoder"]
    parts = decoder["steps"].values() if "steps" in decoder else [decoder.get("network", decoder)]
    own = {key: value for key, value in decoder.items() if key not in ("steps", "network")}
    recipe = {key: value for key, value in member["preprocess"].items() if value}
    arguments = _arguments(own | recipe | {"weight": member["weight"]})
    return f"{' followed by '.join(_part(part) for part in parts if part)}; {arguments}"


def _input(entry: Entry) -> str:
    recipe, channels = entry.info["settings"]["preprocess"], entry.info["channels"]
    steps = [named(count(len(channels), "channel"), series(channels, 12) if len(channels) <= 12 else "")]
    steps[0] += f" at {entry.info['sfreq']:g} Hz"
    if recipe.get("reference"):
        steps.append(f"re-referenced to {typed(recipe['reference'])}")
    if recipe.get("notch"):
        steps.append(f"notched at {typed(recipe['notch'])} Hz")
    if recipe.get("band"):
        steps.append(f"filtered to {hertz(recipe['band'])} (zero-phase Butterworth, order {recipe.get('order')})")
        steps[-1] += " one trial at a time" * bool(recipe.get("per_trial"))
    if recipe.get("span"):
        steps.append(f"cut to {typed(recipe['span'])} s")
    return ", ".join(steps)


def _training(settings: dict[str, Any]) -> str:
    options = {key: value for key, value in settings["model"].items() if key not in ("network", "fast", "members")}
    text = f"It was trained with AdamW on the cross-entropy, in batches of {settings['batch_size']}"
    text = named(text, _arguments(options | settings["trainer"]))
    if rule := settings["early_stopping"]:
        share = settings["protocol"].get("valid_fraction")
        held = f" on {share:.0%} of the training data" if share else ""
        return f"{text}, stopping after {rule['patience']} epochs without a better {rule['monitor']}{held}."
    return f"{text}, without early stopping."


def _class_name(node: Any) -> str:
    return str(node.get("_target_", "")).rpartition(".")[2] if isinstance(node, Mapping) else ""


def _part(node: Any) -> str:
    if isinstance(node, Mapping) and OBJECT in node:
        return f"the Python object {textwrap.shorten(node[OBJECT], 300, placeholder=' …')}"
    name = _class_name(node)
    return named(_PROSE.get(name, name), _arguments(node)) if name else typed(node)


def _arguments(node: Mapping[str, Any]) -> str:
    texts = {key: _part(value) for key, value in node.items() if not key.startswith("_")}
    return ", ".join(f"{key}={text if len(text) <= 200 else text[:200] + '…'}" for key, text in texts.items())


def _statistics(results: Summary) -> Iterator[str]:
    sizes = {len(entry.outcomes) for entry in results.entries}
    pairs = [pair for block in results.blocks for pair in block.pairs]
    yield "A subject's scores were computed over all their test trials, and ROC-AUC as the mean over their folds."
    if any(len(entry.seeds) > 1 for entry in results.entries):
        yield "Seeds were averaged within each subject before any interval or test."
    if max(sizes) > 1:
        yield "We report means over subjects with 95% t intervals."
    if 1 in sizes:
        yield "For a single subject, 95% intervals are over independent trials (Wilson's, for accuracy)."
    yield "The chance limit is the 95th percentile of the binomial distribution for the independent test trials."
    if pairs:
        exact = f"exact up to {EXACT_UP_TO} differences, else {RANDOM_FLIPS:,} random flips"
        yield (
            f"Models were compared on {series(block.metric_name for block in results.blocks)} by two-sided sign-flip "
            f"permutation tests of the mean paired difference over {series(pair.unit for pair in pairs)} "
            f"({'exact' if max(sizes) <= EXACT_UP_TO and 1 not in sizes else exact}), with Holm's correction over all "
            "pairs within each data set and protocol."
        )
    if results.effects:
        yield "Effects were combined over data sets by the same test on all their subjects together."


def _software(entries: Sequence[Entry]) -> str:
    infos = [run.info for entry in entries for run in entry.runs]
    versions = group_by((item for info in infos for item in info["versions"].items()), lambda item: item[0])
    packages = [f"{name} {' / '.join(dict.fromkeys(v for _, v in found))}" for name, found in versions.items()]
    machines = [
        f"{series([host['processor'], *host.get('gpus', [])])} ({count(host['cores'], 'core')}, {host['system']})"
        for host in (info["hardware"] for info in infos)
    ]
    return f"The runs used {series(packages, 20)}, on {series(machines)}."
