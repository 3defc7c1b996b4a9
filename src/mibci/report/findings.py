"""The audit's findings, from the runs' own audit.json and from that of each study."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mibci.errors import InputError
from mibci.report.block import Block
from mibci.report.entry import Entry
from mibci.report.wording import models, series

# Each check, and what it is about in words that fit a sentence.
CHECKS = {
    "duplicates": "duplicate recordings",
    "overlap": "overlap of training and test trials",
    "confound": "confounded classes",
    "length": "the length of recordings",
    "drift": "slow drift",
    "before_cue": "the signal before the cue",
    "eye_movement": "eye movements",
    "shuffled_labels": "scores on shuffled labels",
    "signal": "signal quality",
    "balance": "class balance",
}
# The audit calls a check that does not apply "ok". Here it must not look like one that was passed.
SEVERITIES = ("error", "warning", "skipped", "ok")
# The one check that fits the model itself, and so says nothing about any other.
_OF_A_MODEL = "shuffled_labels"
_JOB = ("dataset", "model", "protocol")


@dataclass
class Finding:
    """jobs: the data set, model and protocol of each job that gave it; a part is empty where it was not stated.

    entries: those whose scores it bears on, whatever their model.
    """

    check: str
    severity: str
    message: str
    remedy: str
    recordings: tuple[str, ...]
    jobs: list[tuple[str, ...]] = field(default_factory=list)
    entries: set[Entry] = field(default_factory=set)

    @property
    def is_fault(self) -> bool:
        return self.severity in ("error", "warning")

    @property
    def topic(self) -> str:
        return CHECKS.get(self.check, self.check)

    @property
    def scope(self) -> str:
        columns = ([part for part in column if part] for column in zip(*self.jobs, strict=True))
        return " · ".join(series(names) for names in columns if names)

    def concerns(self, block: Block) -> bool:
        return not self.entries.isdisjoint(block.entries)


def read_findings(entries: Sequence[Entry], studies: Sequence[Path]) -> list[Finding]:
    """Each finding once, the gravest first."""
    findings: dict[tuple[Any, ...], Finding] = {}
    for item, job, concerned in (*_of_runs(entries), *_of_studies(entries, studies)):
        check, message, remedy = (str(item.get(key) or "") for key in ("check", "message", "remedy"))
        skipped = item["severity"] == "ok" and isinstance(item.get("values"), dict) and item["values"].get("skipped")
        recordings = tuple(map(str, item.get("recordings") or ()))
        new = Finding(check, "skipped" if skipped else item["severity"], message, remedy, recordings)
        finding = findings.setdefault((check, new.severity, message, recordings), new)
        finding.jobs.append(job)
        finding.entries.update(concerned)
    return sorted(findings.values(), key=lambda finding: (SEVERITIES.index(finding.severity), finding.check))


_Found = Iterator[tuple[dict[str, Any], tuple[str, ...], list[Entry]]]


def _of_runs(entries: Sequence[Entry]) -> _Found:
    for entry in entries:
        for item in (item for run in entry.runs for item in read_audit(run.folder)):
            yield item, (entry.dataset, entry.model, entry.protocol), [entry]


def _of_studies(entries: Sequence[Entry], studies: Sequence[Path]) -> _Found:
    """These name their job, but not its variant. One that names no data set is about its own study alone."""
    for study in (study for study in studies if not (study / "run.json").exists()):
        own = {run.info["dataset"] for entry in entries for run in entry.runs if run.folder.is_relative_to(study)}
        for item in read_audit(study):
            dataset, _, protocol = job = tuple(str(item.get(key) or "") for key in _JOB)
            same_data = [entry for entry in entries if entry.info["dataset"] in ({dataset} if dataset else own)]
            yield item, job, [entry for entry in same_data if protocol in ("", entry.info["protocol"])]


def checks_not_run(blocks: Sequence[Block], findings: Sequence[Finding]) -> dict[tuple[str, ...], str]:
    """Checks of which there is no finding, good or bad, and the places that lack them."""

    places = defaultdict(list)
    for block in blocks:
        own = [finding for finding in findings if finding.concerns(block)]
        if lacking := tuple(check for check in CHECKS if check not in {finding.check for finding in own}):
            places[lacking].append(block.title)
        checked = {model for finding in own if finding.check == _OF_A_MODEL for _, model, _ in finding.jobs}
        others = [entry.name for entry in block.entries if checked.isdisjoint(("", entry.model, entry.info["model"]))]
        if checked and others:
            places[(_OF_A_MODEL,)].append(f"{block.title}, for {models(others)}")
    return {checks: "; ".join(where) for checks, where in places.items()}


def read_audit(folder: Path) -> list[dict[str, Any]]:
    path = folder / "audit.json"
    try:
        items = json.loads(path.read_bytes())["findings"]
        if all(item["severity"] in SEVERITIES and item["check"] and "message" in item for item in items):
            return list(items)
    except FileNotFoundError:
        return []
    except (ValueError, KeyError, TypeError):
        pass
    raise damaged(folder)


def damaged(folder: Path) -> InputError:
    return InputError(f"{folder / 'audit.json'} is damaged.\nDelete it, and run mibci audit again.")
