"""The audit's findings, from the runs' own audit.json and from that of each study."""

import shlex
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mibci.analysis.comparison.block import Block
from mibci.analysis.comparison.entry import ModelEntry
from mibci.plugins import Folders, declarations
from mibci.results.binding import binding
from mibci.results.run import SEVERITIES, Run, read_audit, read_check_facts
from mibci.wording import models

_JOB = ("dataset", "model", "protocol")
# The share of a model's lead over chance that makes a confound comparable to it.
COMPARABLE = 0.5


@dataclass
class Finding:
    """A finding of the audit, once for all the jobs that gave it.

    Parameters
    ----------
    check, message, remedy : str
    severity : {"error", "warning", "skipped", "ok"}
    recordings : tuple of str
    jobs : list of tuple of str
        The data set, model and protocol of each entry that it is about.
    entries : set of ModelEntry
        Those whose scores it bears on.
    topic : str
        What its check is about, in words that fit a sentence.
    covered : set of (ModelEntry, str)
        Those entries, each with the fingerprint of the data that was checked. An entry may join several.
    """

    check: str
    severity: str
    message: str
    remedy: str
    recordings: tuple[str, ...]
    jobs: list[tuple[str, ...]] = field(default_factory=list)
    entries: set[ModelEntry] = field(default_factory=set)
    topic: str = ""
    covered: set[tuple[ModelEntry, str]] = field(default_factory=set)

    @property
    def is_fault(self) -> bool:
        return self.severity in ("error", "warning")

    @property
    def scope(self) -> str:
        columns = ([part for part in column if part] for column in zip(*self.jobs, strict=True))
        nouns = ("data set", "model", "protocol")
        return " · ".join(models(names, noun) for names, noun in zip(columns, nouns, strict=False) if names)

    def concerns(self, block: Block) -> bool:
        return not self.entries.isdisjoint(block.entries)


def _known_checks(audited: Iterable[Path], config_dir: Folders = ()) -> dict[str, Mapping[str, Any]]:
    """Each check's facts, from its YAML file or from the audits in these folders. No check is imported."""
    known = {name: item.settings for name, item in declarations("check", config_dir).items()}
    for folder in audited:
        known |= {name: {**facts, **known.get(name, {})} for name, facts in read_check_facts(folder).items()}
    return known


def read_findings(entries: Sequence[ModelEntry], studies: Sequence[Path]) -> list[Finding]:
    """Each finding that is about these entries once, the gravest first."""
    findings: dict[tuple[Any, ...], Finding] = {}
    runs = [(entry, run) for entry in entries for run in entry.runs]
    known = _known_checks([*(run.folder for _, run in runs), *studies])
    for item, entry, run in _attached(runs, studies, known):
        check, message, remedy = (str(item.get(key) or "") for key in ("check", "message", "remedy"))
        values = item["values"] if isinstance(item.get("values"), dict) else {}
        severity = "skipped" if item["severity"] == "ok" and values.get("skipped") else item["severity"]
        if severity == "ok" and _rivals(values, entry):
            severity = "warning"
            message += " That is comparable to the model's own score, which may therefore rest on it."
        recordings = tuple(map(str, item.get("recordings") or ()))
        new = Finding(
            check, severity, message, remedy, recordings, topic=str(known.get(check, {}).get("topic") or check)
        )
        finding = findings.setdefault((check, severity, message, recordings), new)
        finding.jobs.append((entry.dataset, entry.display_name, entry.protocol))
        finding.entries.add(entry)
        finding.covered.add((entry, run.info["fingerprint"]))
    return sorted(findings.values(), key=lambda finding: (SEVERITIES.index(finding.severity), finding.check))


def _rivals(values: Mapping[str, Any], entry: ModelEntry) -> bool:
    """Whether a significant confound, too weak for a warning by itself, gives half of the model's lead on chance."""
    if not values.get("significant"):
        return False
    metric = "subject_balanced_accuracy" if entry.of_subjects else "balanced_accuracy"
    score, chance = entry.estimates[metric].value, values["chance"]
    return score > chance and values["balanced_accuracy"] - chance >= COMPARABLE * (score - chance)


_Item = dict[str, Any]


def _attached(
    runs: list[tuple[ModelEntry, Run]], studies: Sequence[Path], known: Mapping[str, Mapping[str, Any]]
) -> Iterator[tuple[_Item, ModelEntry, Run]]:
    """Each stored finding with each run that it is about."""
    folders = [*studies, *(run.folder.absolute().parent.parent for _, run in runs)]
    folders = list({folder.resolve(): folder for folder in folders if not (folder / "run.json").exists()}.values())
    stored = [(folder, item) for folder in folders for item in read_audit(folder)]
    for entry, run in runs:
        hashes = binding(run.info["fingerprint"], run.info["settings"], run.info["hash"]).items()
        bound = [item for _, item in stored if item.get("bound_to") and dict(item["bound_to"]).items() <= hashes]
        # A later audit of the same content, under whatever name, outdates an earlier one and the run's own.
        latest = {item["check"]: [item.get(key) for key in _JOB] for item in bound}
        items = [item for item in bound if latest[item["check"]] == [item.get(key) for key in _JOB]]
        named = [
            item
            for folder, item in stored
            if not item.get("bound_to") and _names(item, folder, entry, run, runs, known)
        ]
        items += [item for item in (*read_audit(run.folder), *named) if item["check"] not in latest]
        yield from ((item, entry, run) for item in items)


def _names(
    item: _Item,
    study: Path,
    entry: ModelEntry,
    run: Run,
    runs: list[tuple[ModelEntry, Run]],
    known: Mapping[str, Mapping[str, Any]],
) -> bool:
    """Whether a finding of an earlier release, which has only its job's names, is taken to be about this run."""
    dataset, model, protocol = (str(item.get(key) or "") for key in _JOB)
    if not run.folder.resolve().is_relative_to(study.resolve()):
        return False
    if dataset not in ("", run.info["dataset"]) or protocol not in ("", run.info["protocol"]):
        return False
    if "model" in known.get(item["check"], {}).get("depends_on", ()) and model not in (
        "",
        entry.model,
        run.info["model"],
    ):
        return False
    # Where the name stands for several sets of data, a fault may be about any, and a pass vouches for none.
    variants = {other.dataset for other, own in runs if own.info["dataset"] == run.info["dataset"]}
    return item["severity"] != "ok" or len(variants) == 1


def audit_commands(entries: Iterable[ModelEntry]) -> str:
    """The command that audits these entries' study, or one for each study."""
    folders = {str(run.folder.parent.parent) for entry in entries for run in entry.runs}
    return "; ".join(shlex.join(["mibci", "audit", folder]) for folder in sorted(folders))


def checks_not_run(
    blocks: Sequence[Block], findings: Sequence[Finding], config_dir: Folders = ()
) -> dict[tuple[str, ...], str]:
    """Checks of which there is no finding, good or bad, and the places that lack them."""
    places = defaultdict(list)
    for block in blocks:
        own = [finding for finding in findings if finding.concerns(block)]
        known = _known_checks((run.folder for entry in block.entries for run in entry.runs), config_dir)
        lacking = defaultdict(list)
        for check in known:
            covered = {place for finding in own if finding.check == check for place in finding.covered}
            names = [e.name for e in block.entries if any((e, r.info["fingerprint"]) not in covered for r in e.runs)]
            if names:
                lacking[tuple(names)].append(check)
        for unchecked, checks in lacking.items():
            whom = "" if len(unchecked) == len(block.entries) else f", for {models(unchecked)}"
            places[tuple(checks)].append(block.title + whom)
    return {checks: "; ".join(where) for checks, where in places.items()}
