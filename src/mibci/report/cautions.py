"""Everything that a reader must know before quoting a number. Each rule is a function in ``_BLOCK_RULES``."""

from collections.abc import Iterator, Sequence

from mibci.analysis.verdicts import OF_VERDICTS
from mibci.errors import listing
from mibci.report import design_cautions
from mibci.report.block import Block
from mibci.report.caution import LEVELS, Caution
from mibci.report.entry import Entry, FoldResult
from mibci.report.findings import Finding, checks_not_run
from mibci.report.grouping import group_by
from mibci.report.outcomes import METRICS
from mibci.report.subject_entry import SubjectEntry
from mibci.report.summary import Summary
from mibci.report.wording import count, models, percent, series


def cautions(results: Summary, findings: Sequence[Finding]) -> list[Caution]:
    """The gravest first. One that holds in several places is given once."""
    found = [caution for rule in _BLOCK_RULES for block in results.blocks for caution in rule(block)]
    found += [*_from_audit(results, findings), *_data_variants(results), *_other_metric(results)]
    merged = [
        Caution(level, title, text, "; ".join(dict.fromkeys(item.where for item in same)), details)
        for (level, title, text, details), same in group_by(
            found, lambda c: (c.level, c.title, c.text, c.details)
        ).items()
    ]
    return sorted(merged, key=lambda caution: LEVELS.index(caution.level))


def _from_audit(results: Summary, findings: Sequence[Finding]) -> Iterator[Caution]:
    for finding in findings:
        if finding.is_fault:
            names = (f"Recordings: {listing(finding.recordings)}",) if finding.recordings else ()
            text = f"{finding.message} {finding.remedy}".strip()
            yield Caution(finding.severity, f"Audit: {finding.check}", text, finding.scope, names)
    for checks, where in checks_not_run(results.blocks, findings).items():
        text = f"Not checked: {series(checks, 20)}. Run mibci audit with the study's overrides, then report again."
        yield Caution("note", "The audit is incomplete", text, where)


def _data_variants(results: Summary) -> Iterator[Caution]:
    for name, entries in group_by(results.entries, lambda entry: entry.info["dataset"]).items():
        if len(labels := dict.fromkeys(entry.dataset for entry in entries)) > 1:
            text = f"The recordings, or the trials cut from them, differ: {series(labels)}. Each has its own tables."
            yield Caution("note", "Variants of one data set", text, name)


def _other_metric(results: Summary) -> Iterator[Caution]:
    asked = results.metric or ""
    for block in (block for block in results.blocks if asked and not block.metric.endswith(asked)):
        cause = (
            f"One subject's verdict has no {METRICS[asked.removeprefix(OF_VERDICTS)]}, so it cannot be tested over "
            "subjects. It is in the table, but"
            if block.of_subjects
            else "The class does not belong to the subject, so there are no verdicts, and"
        )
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
        if _uneven_seeds(entry):
            text = f"The seeds of {entry.name} do not cover the same subjects. Each subject has the mean of their own."
            yield Caution("note", "Uneven seeds", text, block.title)


def _uneven_seeds(entry: Entry) -> bool:
    return len({frozenset(seeds) for seeds in entry.outcomes.values()}) > 1


def _run_notes(block: Block) -> Iterator[Caution]:
    notes = [(note, entry) for entry in block.entries for run in entry.runs for note in run.info["notes"]]
    for note, same in group_by(notes, lambda item: item[0]).items():
        entries = dict.fromkeys(entry for _, entry in same)
        whose = "" if len(entries) == len(block.entries) else f", {series(entry.model for entry in entries)}"
        yield Caution("note", "From the run", str(note), block.data_title + whose)


_BLOCK_RULES = (
    _failed_folds,
    _missing_folds,
    design_cautions.pooled,
    _test_data,
    _unequal_pairs,
    design_cautions.shuffled,
    design_cautions.groups,
    design_cautions.classes,
    design_cautions.trials,
    _abstentions,
    _merged_runs,
    _run_notes,
)
