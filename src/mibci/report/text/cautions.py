"""What a reader must know before quoting a number."""

import re
from collections import ChainMap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from mibci.analysis.comparison.block import UNEVEN, Block, is_uneven
from mibci.analysis.comparison.entry import FoldResult, ModelEntry
from mibci.analysis.comparison.grouping import CURRENT, OLDER, group_by, span_advice
from mibci.analysis.comparison.subject_entry import SubjectEntry, has_unequal_groups, subject_entries
from mibci.analysis.comparison.summary import Summary, lacking_parts
from mibci.analysis.subject_level import SUBJECT_LEVEL
from mibci.data.channels import natural_key
from mibci.errors import listing
from mibci.report.text.findings import Finding, audit_commands, checks_not_run
from mibci.report.text.undertraining import longer_training, undertrained
from mibci.results.files import WITHOUT_SIGNALS
from mibci.wording import count, models, percent, series

LEVELS = ("error", "warning", "note")


@dataclass(frozen=True)
class Caution:
    """One thing that a reader must know before quoting a number.

    Parameters
    ----------
    level : {"error", "warning", "note"}
    title, text : str
    where : str, default=""
        The results that it concerns.
    details : tuple of str, default=()
        Further lines, in smaller type.
    """

    level: str
    title: str
    text: str
    where: str = ""
    details: tuple[str, ...] = ()


def shuffled(block: Block) -> Iterator[Caution]:
    """Folds that ignore the recording order."""
    said = (e.parts["protocol"].get("shuffles", e.info["settings"]["protocol"].get("shuffle")) for e in block.entries)
    if any(said):
        text = "Neighbouring trials fall on both sides of a fold, so slow drift can pass for a class and raise scores."
        yield Caution("warning", "Shuffled folds", text, block.title)


def pooled(block: Block) -> Iterator[Caution]:
    """Folds that train on their test subjects."""
    if block.pooled:
        leak = (
            "The labels are subject-level, so a model scores by recognising the person, and this is a leak. "
            "Quote protocol=leave_pair_out or protocol=cross_subject."
            if block.of_subjects
            else "A model can score by what it has learnt of each person. Quote protocol=cross_subject."
        )
        text = f"The folds mix all subjects' trials, so every test subject was also trained on. {leak}"
        yield Caution("error" if block.of_subjects else "warning", "Pooled folds", text, block.title)
    elif block.of_subjects and any(entry.info["settings"]["protocol"].get("insist") for entry in block.entries):
        text = (
            "The labels are subject-level, and protocol.insist=true allowed folds with one subject on both sides. "
            "On such folds a model can score by recognising the person."
        )
        yield Caution("warning", "A leak was allowed", text, block.title)


def groups(block: Block) -> Iterator[Caution]:
    """With subject-level labels: unequal groups, and models without a permutation test."""
    if not (entries := subject_entries(block.scored)):
        return
    if has_unequal_groups(block.entries):
        entry = max(entries, key=lambda entry: len(entry.outcomes))
        sizes = listing(f"{n} {name}" for name, n in zip(block.classes, entry.group_sizes, strict=True))
        text = (
            f"The subjects are {sizes}, so guessing has an accuracy of {percent(entry.chance('accuracy').level)}. "
            f"Models are ranked by {block.metric_name}."
        )
        if not block.by_subject_level:
            text += " --metric subject_balanced_accuracy gives the groups equal weight."
        yield Caution("note", "Unequal groups", text, block.data_title)
    if not block.pooled and (untested := [entry.name for entry in entries if entry.permutation_test is None]):
        text = (
            "Folds share their training subjects, so the intervals and the chance threshold can be too narrow. For a "
            f"p-value of {models(untested)}, run {audit_commands(entries)} audit.permutations=999."
        )
        yield Caution("note", "No permutation test", text, block.title)


def classes(block: Block) -> Iterator[Caution]:
    """Uneven classes, and subjects who lack one."""
    if block.of_subjects:
        return
    entry = block.fullest
    sizes = entry.counts.sum(axis=2)
    if is_uneven([entry]):
        shares = ", ".join(f"{n} {percent(k / sizes.sum())}" for n, k in zip(block.classes, sizes.sum(0), strict=True))
        text = (
            f"A typical subject's largest class is over {UNEVEN} times the smallest (in all: {shares}), so guessing "
            f"has an accuracy of {percent(entry.chance('accuracy').level)}. Models are ranked by {block.metric_name}."
        )
        yield Caution("warning", "Uneven classes", text, block.data_title)
    if lacking := [subject for subject, row in zip(entry.outcomes, sizes, strict=True) if not row.all()]:
        text = (
            f"Some classes have no test trial for subject {listing(lacking, 8)}. Scores and chance levels take "
            "each subject's own classes; a subject with one class has only an accuracy."
        )
        yield Caution("note", "Subjects lack classes", text, block.data_title)


def trials(block: Block) -> Iterator[Caution]:
    """A single subject, and windows that are not independent."""
    if block.of_subjects:
        return
    entry = block.fullest
    if len(entry.outcomes) == 1:
        text = "Intervals and tests are over trials. They describe this person, and say nothing about anyone else."
        yield Caution("note", "One subject", text, block.title)
    if entry.independent < 1:
        text = (
            f"The {entry.info['n_trials']:,} windows come from {entry.info['n_independent_trials']:,} independent "
            "trials. Chance thresholds, and intervals over trials, count only those."
        )
        yield Caution("note", "Windows are not independent", text, block.data_title)


def cautions(results: Summary, findings: Sequence[Finding]) -> list[Caution]:
    """The gravest first. One that holds in several places is given once."""
    found = [caution for rule in _BLOCK_RULES for block in results.blocks for caution in rule(block)]
    found += [*_from_audit(results, findings), *_data_variants(results), *_other_metric(results)]
    found += [*_code_versions(results), *_own_parts(results), *_lacking_baseline(results), *_unshared_signals(results)]
    alike = group_by(found, lambda caution: replace(caution, where="")).values()
    merged = [replace(same[0], where="; ".join(dict.fromkeys(item.where for item in same))) for same in alike]
    return sorted(merged, key=lambda caution: LEVELS.index(caution.level))


def _from_audit(results: Summary, findings: Sequence[Finding]) -> Iterator[Caution]:
    for finding in findings:
        if finding.is_fault:
            names = (f"Recordings: {listing(finding.recordings)}",) if finding.recordings else ()
            text = f"{finding.message} {finding.remedy}".strip()
            yield Caution(finding.severity, f"Audit: {finding.check}", text, finding.scope, names)
    for checks, where in checks_not_run(results.blocks, findings, results.config_folders).items():
        text = f"Not checked: {series(checks, 20)}. Run {audit_commands(results.entries)}, then report again."
        yield Caution("note", "The audit is incomplete", text, where)


def _data_variants(results: Summary) -> Iterator[Caution]:
    for name, entries in group_by(results.entries, lambda entry: entry.info["dataset"]).items():
        variants = list(group_by(entries, lambda entry: entry.dataset).values())
        settings = group_by(variants, lambda same: str(same[0].data_options))
        if len(settings) > 1:
            labels = series(same[0].dataset for same in variants)
            text = f"The recordings, or the trials cut from them, differ: {labels}. Each has its own tables."
            advice = span_advice([run.config["data"] for entry in entries for run in entry.runs])
            yield Caution("warning" if advice else "note", "Variants of one data set", f"{text} {advice}".strip(), name)
        for current, *others in settings.values():
            for older in others:
                text = (
                    f"{current[0].dataset} was run last, and {older[0].dataset} before it. "
                    f"{_what_changed(current, older)} They are never pooled or paired."
                )
                stale = {e.model: e.name for e in older if e.model not in {entry.model for entry in current}}
                if stale:
                    text += f" Not yet run on the current recordings: {models(stale.values())}."
                yield Caution("warning", "The recordings changed", text, name)


def _what_changed(current: list[ModelEntry], older: list[ModelEntry]) -> str:
    now, then = ([run for entry in entries for run in entry.runs] for entries in (current, older))
    new, old = (ChainMap(*(run.info["subject_fingerprints"] for run in runs)) for runs in (now, then))
    shared = sorted(new.keys() & old.keys(), key=natural_key)
    sentences = []
    if changed := [subject for subject in shared if new[subject] != old[subject]]:
        same = f", and the other {len(shared) - len(changed)} in common are the same" if shared != changed else ""
        sentences.append(f"The files of subject {listing(changed)} differ{same}.")
    if now[0].info["classes"] != then[0].info["classes"]:
        sentences.append(
            f"The classes were {series(then[0].info['classes'])}, and are {series(now[0].info['classes'])}."
        )
    if not sentences:
        sentences.append("The same files gave other signals, as after a change to the code that reads them.")
    if (sizes := [runs[0].info["n_trials"] for runs in (then, now)])[0] != sizes[1] and new.keys() == old.keys():
        sentences.append(f"There were {sizes[0]:,} trials, and there are {sizes[1]:,}.")
    if (roots := [runs[0].config["data"].get("root") for runs in (then, now)])[0] != roots[1]:
        sentences.append(f"data.root was {roots[0]}, and is {roots[1]}; data.name would tell two data sets apart.")
    return " ".join(sentences)


def _lacking_baseline(results: Summary) -> Iterator[Caution]:
    for block in (block for block in results.blocks if results.baseline and block.pairs and not block.baseline):
        text = f"{results.baseline} has no score here, so every pair is tested, and the correction is over all of them."
        yield Caution("warning", "No baseline", text, block.title)


def _unshared_signals(results: Summary) -> Iterator[Caution]:
    for block in results.blocks:
        if any(run.info.get(WITHOUT_SIGNALS) for entry in block.entries for run in entry.runs):
            text = "This is a copy that holds no signals, so figures of spectra and waveforms are left out."
            yield Caution("note", "No figures of signals", text, block.data_title)


def _own_parts(results: Summary) -> Iterator[Caution]:
    """The user's metrics and sections that are not in the report."""
    runs = [run for entry in results.entries for run in entry.runs]
    for (kind, name), remedy in lacking_parts(runs, results.config_folders).items():
        text = f"Runs were made with it, and this report lacks it. {remedy}"
        yield Caution("warning", f"A {kind} is missing", text, name)
    for (kind, name), error in results.failures.items():
        lost = "Its scores are missing where it did" if kind == "metric" else "It is left out where it did"
        yield Caution("warning", f"A {kind} failed", f"{lost}, and the rest is complete. {error}", name)


def _code_versions(results: Summary) -> Iterator[Caution]:
    labels = dict.fromkeys(label for entry in results.entries for label in (entry.dataset, entry.protocol, entry.model))
    if older := [label for label in labels if re.search(rf"code=\W?\w+ {OLDER}", label)]:
        text = (
            f"Your code was edited after these were run: {series(older)}. Versions are never pooled. The one marked "
            f"{CURRENT} was run last, and each run's folder holds its source in code/."
        )
        yield Caution("warning", "Several versions of your code", text)


def _other_metric(results: Summary) -> Iterator[Caution]:
    asked = results.metric or ""
    plain = asked.removeprefix(SUBJECT_LEVEL)
    for block in (block for block in results.blocks if asked and block.metric not in (asked, SUBJECT_LEVEL + asked)):
        if ("metric", plain) in results.failures:
            cause = f"The metric {plain} failed, so"
        elif block.of_subjects:
            cause = (
                f"One subject's prediction has no {block.scoring.title(plain)}, so it cannot be tested over subjects. "
                "It is in the table, but"
            )
        else:
            cause = "The labels are not subject-level, so there are no subject-level predictions, and"
        text = f"{cause} models are ranked and tested by {block.metric_name}."
        yield Caution("warning", "Ranked by another score", text, block.data_title)


def _fold_names(folds: list[FoldResult]) -> str:
    return listing(dict.fromkeys(f"[{fold.plan['name']}]" for fold in folds), 5)


def _failed_folds(block: Block) -> Iterator[Caution]:
    for entry in (entry for entry in block.entries if entry.failed):
        reasons = group_by(entry.failed, lambda fold: fold.reason).items()
        details = tuple(f"{_fold_names(folds)}: {reason}" for reason, folds in reasons)
        effect = "Its scores leave them out, which flatters it if they were hard." if entry.done else "It has no score."
        text = f"{len(entry.failed)} of {count(len(entry.folds), 'fold')} of {entry.name} failed. {effect}"
        yield Caution("error", "Failed folds", text, block.title, details[:8])


def _missing_folds(block: Block) -> Iterator[Caution]:
    for entry in (entry for entry in block.entries if entry.missing):
        commands = dict.fromkeys(filter(None, (fold.run.info["command"] for fold in entry.missing)))
        text = (
            f"{entry.name} lacks {len(entry.missing)} of {count(len(entry.folds), 'fold')}: "
            "the run was stopped, or is still going."
        )
        details = (f"Missing: {_fold_names(entry.missing)}", *(f"To finish it: {command}" for command in commands))
        yield Caution("error", "Missing folds", text, block.title, details)


def _comparison_only(block: Block) -> Iterator[Caution]:
    """Pooled folds have a caution of their own, which says why."""
    for entry in block.entries:
        names = {"data": entry.info["dataset"], "protocol": entry.info["protocol"], "model": entry.info["model"]}
        for part, name in names.items():
            if entry.parts[part]["comparison_only"] and not (part == "protocol" and entry.pooled):
                text = f"Scores with {name} are only there to be set beside others. Do not quote them as a result."
                yield Caution("warning", "For comparison only", text, block.title)


def _test_data(block: Block) -> Iterator[Caution]:
    for use, entries in group_by(block.entries, lambda entry: entry.test_data_used).items():
        if use != "none" and not block.pooled:
            text = (
                f"{series(entry.name for entry in entries)} adapted to each test subject, using: {use}. "
                "Such a score does not hold for someone of whom there is no recording yet."
            )
            yield Caution("warning", "Test subjects' data was used", text, block.title)


def _unequal_pairs(block: Block) -> Iterator[Caution]:
    if not all(pair.same_trials for pair in block.pairs):
        sizes = group_by(block.scored, lambda e: f"{count(len(e.outcomes), 'subject')}, {count(e.n_trials, 'trial')}")
        text = (
            "Each pair is compared only on the test trials that both models share, while each model's own scores "
            "cover all of its trials. A paired difference can therefore differ from the gap between two rows."
        )
        details = tuple(f"{models(entry.name for entry in same)}: {size}" for size, same in sizes.items())
        yield Caution("warning", "Different subjects or trials", text, block.title, details)
    if unlike := [f"{pair.a.name} against {pair.b.name}" for pair in block.pairs if not pair.same_folds]:
        text = (
            f"These are paired on the test trials that they share, but were trained on different ones: "
            f"{listing(unlike, 4)}. Run them with the same subjects and protocol settings for a fair test."
        )
        yield Caution("warning", "Different folds", text, block.title)


def _undertrained(block: Block) -> Iterator[Caution]:
    weak = [(entry, sign) for entry in block.scored if (sign := undertrained(entry))]
    for (sign, remedy), same in group_by(weak, lambda item: (item[1], longer_training(item[0]))).items():
        who = f"Each of {models(entry.name for entry, _ in same)}" if same[1:] else same[0][0].name
        text = f"{who} {sign}, so its score says little about the model. {remedy}"
        yield Caution("warning", "Undertrained network", text, block.title)


def _abstentions(block: Block) -> Iterator[Caution]:
    for entry in block.scored:
        if entry.abstained:
            unit = "subjects" if isinstance(entry, SubjectEntry) and entry.whole else "trials"
            text = f"{entry.name} gave no answer on {percent(entry.abstained)} of {unit}. They count as wrong."
            yield Caution("note", "Abstentions", text, block.title)


def _merged_runs(block: Block) -> Iterator[Caution]:
    for entry in block.entries:
        if len({frozenset(run.info["subject_fingerprints"]) for run in entry.runs}) > 1:
            text = f"{entry.name} joins runs with the same settings and different subjects. Each fold counts once."
            yield Caution("note", "Runs were joined", text, block.title)
        if len({frozenset(seeds) for seeds in entry.outcomes.values()}) > 1:
            text = f"The seeds of {entry.name} do not cover the same subjects. Each subject has the mean of their own."
            yield Caution("note", "Uneven seeds", text, block.title)


def _run_notes(block: Block) -> Iterator[Caution]:
    notes = [(note, entry) for entry in block.entries for run in entry.runs for note in run.info["notes"]]
    for note, same in group_by(notes, lambda item: item[0]).items():
        entries = dict.fromkeys(entry for _, entry in same)
        whose = "" if len(entries) == len(block.entries) else f", {series(entry.display_name for entry in entries)}"
        yield Caution("note", "From the run", str(note), block.data_title + whose)


_BLOCK_RULES = (
    _failed_folds,
    _missing_folds,
    pooled,
    _comparison_only,
    _test_data,
    _unequal_pairs,
    _undertrained,
    shuffled,
    groups,
    classes,
    trials,
    _abstentions,
    _merged_runs,
    _run_notes,
)
