"""Cautions about a study's design: its folds, its classes and what counts as one sample."""

from collections.abc import Iterator

from mibci.errors import listing
from mibci.report.block import UNEVEN, Block, is_uneven
from mibci.report.caution import Caution
from mibci.report.subject_entry import has_unequal_groups, subject_entries
from mibci.report.wording import models, percent


def shuffled(block: Block) -> Iterator[Caution]:
    if any(entry.info["settings"]["protocol"].get("shuffle") for entry in block.entries):
        text = "Neighbouring trials fall on both sides of a fold, so slow drift can pass for a class and raise scores."
        yield Caution("warning", "Shuffled folds", text, block.title)


def pooled(block: Block) -> Iterator[Caution]:
    if block.pooled:
        leak = (
            "The class belongs to the subject, so a model scores by recognising the person, and this is a leak. "
            "Quote protocol=leave_pair_out or protocol=cross_subject."
            if block.of_subjects
            else "A model can score by what it has learnt of each person. Quote protocol=cross_subject."
        )
        text = f"The folds are shuffled over all subjects' trials, so every test subject was also trained on. {leak}"
        yield Caution("error" if block.of_subjects else "warning", "Pooled folds", text, block.title)
    elif block.of_subjects and any(entry.info["settings"]["protocol"].get("insist") for entry in block.entries):
        text = (
            "The class belongs to the subject, and protocol.insist=true allowed folds with one subject on both sides. "
            "On such folds a model can score by recognising the person."
        )
        yield Caution("warning", "A leak was allowed", text, block.title)


def groups(block: Block) -> Iterator[Caution]:
    if not (entries := subject_entries(block.scored)):
        return
    if has_unequal_groups(block.entries):
        entry = max(entries, key=lambda entry: len(entry.outcomes))
        sizes = listing(f"{n} {name}" for name, n in zip(block.classes, entry.group_sizes, strict=True))
        text = (
            f"The subjects are {sizes}, so guessing has an accuracy of {percent(entry.chance('accuracy').level)}. "
            f"Models are ranked by {block.metric_name}."
        )
        text += " --metric subject_balanced_accuracy gives the groups equal weight." * (not block.by_verdicts)
        yield Caution("note", "Unequal groups", text, block.data_title)
    if not block.pooled and (untested := [entry.name for entry in entries if entry.permutation_test is None]):
        text = (
            "Folds share their training subjects, so the intervals and the chance limit can be too narrow. For a "
            f"p-value of {models(untested)}, run mibci audit with the study's overrides and audit.permutations=999."
        )
        yield Caution("note", "No permutation test", text, block.title)


def classes(block: Block) -> Iterator[Caution]:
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
    if block.of_subjects:
        return
    entry = block.fullest
    if len(entry.outcomes) == 1:
        text = "Intervals and tests are over trials. They describe this person, and say nothing about anyone else."
        yield Caution("note", "One subject", text, block.title)
    if entry.independent < 1:
        text = (
            f"The {entry.info['n_trials']:,} windows come from {entry.info['n_independent_trials']:,} independent "
            "trials. Chance limits, and intervals over trials, count only those."
        )
        yield Caution("note", "Windows are not independent", text, block.data_title)
