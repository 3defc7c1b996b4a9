"""The methods section, made from the runs' settings."""

from collections.abc import Sequence

from mibci.report.entry import Entry
from mibci.report.grouping import data_settings, group_by
from mibci.report.labels import named
from mibci.report.methods_models import arguments_text, class_name, model_text, part_text
from mibci.report.methods_statistics import statistics
from mibci.report.summary import Summary
from mibci.report.wording import count, series


def methods(results: Summary) -> list[str]:
    """Paragraphs: each data set and its models, then the statistics and the software."""
    paragraphs = []
    for entries in group_by(results.entries, lambda entry: entry.dataset).values():
        protocols = [_protocol(same[0]) for same in group_by(entries, lambda entry: entry.protocol).values()]
        models = [model_text(same) for same in group_by(entries, lambda entry: entry.model).values()]
        paragraphs += [" ".join([_data(entries), *protocols]), " ".join(models)]
    return [*paragraphs, " ".join(statistics(results)), _software(results.entries)]


def _data(entries: list[Entry]) -> str:
    runs = [run for entry in entries for run in entry.runs]
    run = max(runs, key=lambda run: run.info["n_trials"])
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
    choices = {key: value for key, value in settings.items() if value not in (None, [], {}) and key not in told}
    title = (
        "simulated data"
        if info["dataset"] == "simulated"
        else f"the {'simulated ' * info['simulated']}data set {info['dataset']}"
    )
    return (
        f"We used {named(title, arguments_text(choices))}: "
        f"{count(n_subjects, 'subject')}, the classes {series(info['classes'], 20)}, and {cut}.{rejected}"
    )


def _protocol(entry: Entry) -> str:
    settings = dict(entry.info["settings"]["protocol"])
    n_folds, kind = settings.get("n_folds"), class_name(settings)
    order = (
        f"shuffled with seed {entry.info['settings']['split_seed']}"
        if settings.get("shuffle")
        else "in recording order"
    )
    n_clip_folds = settings.get("n_clip_folds") or "the"
    streamed = (
        f"the first {settings.get('train_fraction') or 0:.0%} of each subject's trials were for training"
        if settings.get("split") == "time"
        else f"each {settings.get('split')} was held out in turn"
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
        "CrossSubjectClip": f"whole subjects were held out, and with them each of {n_clip_folds} "
        "stratified groups of clips in turn, so that neither the test person nor the test clips were trained on",
        "LeaveOneTrialOut": "each trial was held out in turn, with training on the rest of its "
        f"{settings.get('within')}",
        "PseudoOnline": f"{streamed}, and the held-out recording was also decoded as a stream, with a window every "
        f"{settings.get('step')} s and {settings.get('agree')} agreeing decisions for a command",
        "LeavePairOut": "each pair of subjects of different classes was held out in turn, and everything was refitted "
        "without them",
        "Pooled": f"the trials of all subjects were shuffled into {n_folds} stratified folds, which puts each subject "
        "on both sides and serves only as a comparison",
        "TrainingScore": "the models were scored on their own training trials, which says nothing of new ones",
    }
    return f"Under {entry.protocol}, {texts.get(kind, f'the folds were made by {part_text(settings)}')}."


def _software(entries: Sequence[Entry]) -> str:
    infos = [run.info for entry in entries for run in entry.runs]
    versions = group_by((item for info in infos for item in info["versions"].items()), lambda item: item[0])
    packages = [f"{name} {' / '.join(dict.fromkeys(v for _, v in found))}" for name, found in versions.items()]
    machines = [
        f"{series([host['processor'], *host.get('gpus', [])])} ({count(host['cores'], 'core')}, {host['system']})"
        for host in (info["hardware"] for info in infos)
    ]
    return f"The runs used {series(packages, 20)}, on {series(machines)}."
