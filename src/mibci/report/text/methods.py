"""The methods section, made from the runs' settings, and the commands that repeat the study."""

import math
import re
import shlex
from collections.abc import Iterable, Iterator, Sequence

from mibci.analysis.comparison.entry import ModelEntry
from mibci.analysis.comparison.grouping import data_settings, group_by
from mibci.analysis.comparison.subject_entry import SubjectEntry, subject_entries
from mibci.analysis.comparison.summary import Summary
from mibci.analysis.metric import Metric
from mibci.analysis.paired import EXACT_UP_TO, RANDOM_FLIPS
from mibci.analysis.power import POWER
from mibci.analysis.resampling import DRAWS
from mibci.data.channels import natural_key
from mibci.report.tables.subject_level import COMBINED_BY
from mibci.report.text.references import cited, topics_in
from mibci.report.text.training import as_trained
from mibci.wording import arguments_text, count, named, series, typed

# Of more variants of one model, only the first is described in full.
_MOST_VARIANTS = 3
_FOR_NETWORKS = ("braindecode", "lightning", "torch")
_MEANS = {"euclidean": "Euclidean", "riemann": "Riemannian"}
# A value that can stand between the commas of a sweep without quotes of its own.
_SWEEPABLE = re.compile(r"[\w./+-]+|\[[\w.,+-]*\]", re.ASCII)


def methods(results: Summary) -> list[str]:
    """Paragraphs: each data set and each of its models, then the statistics and the software."""
    paragraphs = []
    for entries in group_by(results.entries, lambda entry: entry.dataset).values():
        protocols = [
            f"Under {name}, {same[0].parts['protocol']['methods']}."
            for name, same in group_by(entries, lambda entry: entry.protocol).items()
        ]
        paragraphs.append(" ".join([_data(entries), *protocols]))
        for same_name in group_by(entries, lambda entry: entry.info["model"]).values():
            variants = list(group_by(same_name, lambda entry: entry.model).values())
            if len(variants) > _MOST_VARIANTS:
                paragraphs.append(f"{_model(variants[0])} {_variants(variants)}")
            else:
                paragraphs += map(_model, variants)
    return [*paragraphs, " ".join(statistics(results)), _software(results.entries)]


def _variants(variants: list[list[ModelEntry]]) -> str:
    options = [same[0].options for same in variants]
    names = dict.fromkeys(name for own in options for name in own)
    values = {name: sorted({own[name] for own in options if name in own}, key=natural_key) for name in names}
    ranges = [f"{name} = {series(found, len(found), 'or')}" for name, found in values.items()]
    return f"It was one of {len(variants)} variants, which differed in {'; '.join(ranges) or 'their subjects'}."


def _data(entries: list[ModelEntry]) -> str:
    runs = [run for entry in entries for run in entry.runs]
    run = max(runs, key=lambda run: (run.info["n_trials"], run.info["n_times"] / run.info["sfreq"]))
    info, settings = run.info, data_settings(run)
    n_subjects = len({subject for run in runs for subject in run.info["subject_fingerprints"]})
    end = info["tmin"] + info["n_times"] / info["sfreq"]
    if entries[0].of_subjects and not settings.get("window"):
        cut = f"{count(info['n_trials'], 'trial')} from {info['tmin']:g} to {end:.4g} s, with one class to a subject"
    elif info["n_independent_trials"] < info["n_trials"]:
        cut = f"{info['n_trials']:,} windows of {end - info['tmin']:.3g} s from {info['n_independent_trials']:,} trials"
    else:
        cut = f"{count(info['n_trials'], 'trial')}, each from {info['tmin']:g} to {end:.4g} s after its marker"
    if (own := len(info["subject_fingerprints"])) < n_subjects:
        cut += f", in the largest run, of {count(own, 'subject')}"
    rejected = f" Trials above {settings['reject']:g} µV peak to peak were dropped." if settings.get("reject") else ""
    told = ("tmin", "tmax", "reject", "preprocess")
    choices = {key: value for key, value in settings.items() if value is not False and key not in told}
    kind = "simulated data set" if info["simulated"] else "data set"
    title = "simulated data" if info["dataset"] == "simulated" else f"the {kind} {info['dataset']}"
    source = info["parts"]["data"]["methods"]
    topics = topics_in([run.config["data"], run.config.get("train_data")])
    version = f" These were the {entries[0].version} recordings." if entries[0].version else ""
    text = (
        f"We used {named(title, arguments_text(choices))}: "
        f"{count(n_subjects, 'subject')}, the classes {series(info['classes'], 20)}, and {cut}.{rejected} {source}"
    )
    return cited(text.strip(), topics) + version


def _model(entries: list[ModelEntry]) -> str:
    entry = entries[0]
    settings = entry.info["settings"]
    first, stop, rest = entry.parts["model"]["methods"].partition(". ")
    first = cited(first, [*topics_in(settings["model"]), f"model={entry.info['model']}"])
    text = " ".join([f"The model {entry.display_name} {first}{stop}{rest}", *as_trained(entries)])
    if clean := settings.get("clean"):
        from mibci.data.cleaning.settings import Cleaning

        text += f" {Cleaning(**clean).methods_text}"
    if align := settings.get("align"):
        method, mean = f"align={align['method']}", f"{_MEANS.get(align['method'], align['method'])} mean"
        mean = f"running {mean}" if align["causal"] else mean
        text += cited(f" Trials were whitened by the {mean} covariance of their {align['per']}.", [method])
        if align.get("half_life"):
            text += f" In that mean, a trial's weight halved after {align['half_life']:g} later trials."
    if tune := settings.get("tune"):
        searched = [name for name, space in (tune.get("search") or {}).items() if space]
        searched += [f"{name} (from {typed(tune[name])})" for name in ("band", "span", "channels") if tune.get(name)]
        text += cited(
            f" Its {series(searched or ['settings'])} were tuned inside each training fold "
            f"({tune.get('n_trials')} trials, {tune.get('n_folds')} inner folds), in place of the values above.",
            topics_in(tune),
        )
    if uses := [entry.test_data_used for entry in entries if entry.test_data_used != "none"]:
        text += f" From each test subject it used: {series(uses)}."
    if len(seeds := sorted({seed for entry in entries for seed in entry.seeds})) > 1:
        text += f" It was run with seeds {series(seeds, 10)}."
    return text


def _software(entries: Sequence[ModelEntry]) -> str:
    runs = [run for entry in entries for run in entry.runs]
    versions = group_by((item for run in runs for item in run.info["versions"].items()), lambda item: item[0])
    trains = any(entry.parts["model"]["trains"] for entry in entries)
    packages = [
        cited(f"{name} {' / '.join(dict.fromkeys(v for _, v in found))}", [name])
        for name, found in versions.items()
        if trains or name not in _FOR_NETWORKS
    ]
    machines = [
        f"{series([host['processor'], *host.get('gpus', [])])} ({count(host['cores'], 'core')}, {host['system']})"
        for run in runs
        for host in run.hardware
    ]
    return f"The runs used {series(packages, 20)}. The models were fitted on {series(machines)}."


def statistics(results: Summary) -> Iterator[str]:
    """Sentences on the scores, intervals and tests that were used."""
    sizes = {len(entry.outcomes) for entry in results.entries}
    pairs = [pair for block in results.blocks for pair in block.pairs]
    if ordinary := {len(entry.outcomes) for entry in results.entries if not entry.of_subjects}:
        yield from _trial_scores(ordinary)
    if entries := subject_entries(results.entries):
        yield from _subject_scores(entries)
    metrics = results.blocks[0].scoring.metrics.values()
    yield from (str(metric.methods_sentence) for metric in metrics if metric.methods_sentence)
    resampled = [metric.title for metric in metrics if type(metric).interval is Metric.interval]
    if resampled and (1 in sizes or entries):
        yield (
            f"Intervals of {series(resampled)} over trials or subject-level predictions are from {DRAWS} bootstrap "
            "draws within each class."
        )
    if any(len(entry.seeds) > 1 for entry in results.entries):
        yield "Seeds were averaged within each subject before any interval or test."
    if pairs:
        exact = f"exact up to {EXACT_UP_TO} differences, else {RANDOM_FLIPS:,} random flips"
        baselines = [block.baseline.name for block in results.blocks if block.baseline]
        family = f"the tests against the baseline, {series(baselines)}," if baselines else "all pairs"
        yield cited(
            f"Models were compared on {series(block.metric_name for block in results.blocks)} by two-sided sign-flip "
            f"permutation tests of the mean paired difference over {series(pair.unit for pair in pairs)} "
            f"({'exact' if max(sizes) <= EXACT_UP_TO and 1 not in sizes else exact}), with Holm's correction over "
            f"{family} within each data set and protocol.",
            ["holm"],
        )
        if baselines and any(block.pairs and not block.baseline for block in results.blocks):
            yield "Where the baseline had no score, all pairs were tested."
    if any(not math.isnan(pair.sample_size.n) for block in results.blocks for pair in block.main_pairs):
        yield (
            f"For pairs that did not differ, the subjects needed for {POWER:.0%} power were estimated from the "
            "noncentral t distribution, at the observed effect size and at the ends of its 95% interval."
        )
    if resampled_pairs := [pair for pair in pairs if pair.resampled]:
        yield (
            f"Over trials, each of {DRAWS} random flips swapped the two models' predictions, and scored them again."
            if resampled_pairs[0].swaps
            else f"Over trials, the test was instead a paired bootstrap of {DRAWS} draws within each class."
        )
    if results.effects:
        yield cited(
            "Effects were combined over data sets by the same test on all their subjects together, and by a "
            "random-effects model with the Paule–Mandel estimator and the modified Knapp–Hartung interval.",
            ["random_effects"],
        )


def _trial_scores(sizes: set[int]) -> Iterator[str]:
    yield "A subject's scores were computed over all their test trials, and ROC-AUC as the mean over their folds."
    if max(sizes) > 1:
        yield "We report means over subjects with 95% t intervals."
    if 1 in sizes:
        yield "For a single subject, 95% intervals are over independent trials (Wilson's, for accuracy)."
    threshold = (
        "The chance threshold is the 95th percentile of the binomial distribution for the independent test trials."
    )
    yield cited(threshold, ["chance"])


def _subject_scores(entries: list[SubjectEntry]) -> Iterator[str]:
    yield (
        "Where the labels are subject-level, each subject got one prediction: their trials' probabilities were "
        f"averaged, and the folds that tested them combined by {COMBINED_BY[entries[0].combine]}. Abstentions counted "
        "as wrong. The 95% intervals of these scores (Wilson's, for accuracy) and their binomial chance threshold are "
        "over subjects."
    )
    if not all(entry.whole for entry in entries):
        yield "Accuracy on trials is the mean over subjects of their share of trials right, with a 95% t interval."
    if counts := sorted({len(test.permuted) for entry in entries if (test := entry.permutation_test)}):
        yield (
            f"For the permutation test, subjects' labels were shuffled {series(counts, last='or')} times, and the "
            "folds and the model made again each time."
        )


def repeat_commands(commands: Iterable[str]) -> list[str]:
    """Runs that fill a whole grid of settings become one sweep. The others keep their own commands."""
    words = [shlex.split(command) for command in dict.fromkeys(commands)]
    groups = group_by(words, lambda line: tuple(word.partition("=")[0] for word in line))
    return [shlex.join(line) for lines in groups.values() for line in _as_sweep(lines) or lines]


def _as_sweep(lines: list[list[str]]) -> list[list[str]]:
    columns = [sorted({word.partition("=")[2] for word in same}, key=natural_key) for same in zip(*lines, strict=True)]
    varied = [value for values in columns if len(values) > 1 for value in values]
    if not varied or math.prod(map(len, columns)) != len(lines) or not all(map(_SWEEPABLE.fullmatch, varied)):
        return []
    sweep = [
        f"{word.partition('=')[0]}={','.join(values)}" if len(values) > 1 else word
        for word, values in zip(lines[0], columns, strict=True)
    ]
    return [[*sweep[:2], "-m", *sweep[2:]]]
