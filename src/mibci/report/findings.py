"""The audit's findings, from the runs' own audit.json and from that of each study."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mibci.errors import InputError
from mibci.report.entry import Entry
from mibci.report.wording import series

CHECKS = (
    "duplicates",
    "overlap",
    "confound",
    "drift",
    "before_cue",
    "eye_movement",
    "shuffled_labels",
    "signal",
    "balance",
)
SEVERITIES = ("error", "warning", "ok")


@dataclass
class Finding:
    """about: the data set, model and protocol of each job that gave it; a part is empty where it was not stated."""

    check: str
    severity: str
    message: str
    remedy: str
    recordings: tuple[str, ...]
    about: list[tuple[str, str, str]] = field(default_factory=list)

    @property
    def scope(self) -> str:
        columns = ([part for part in column if part] for column in zip(*self.about, strict=True))
        return " · ".join(series(names) for names in columns if names)

    def concerns(self, entry: Entry) -> bool:
        """By data set and protocol: a leak in the data or the folds is one for every model."""
        return any(
            dataset in ("", entry.info["dataset"]) and protocol in ("", entry.info["protocol"])
            for dataset, _, protocol in self.about
        )


def read_findings(entries: Sequence[Entry], studies: Sequence[Path]) -> list[Finding]:
    """Each finding once, the gravest first."""
    runs = [run for entry in entries for run in entry.runs]
    sources = {(run.folder / "audit.json").resolve(): [run.info] for run in runs}
    for study in studies:
        # A finding that names no data set is about its own study, and not about one that was merged with it.
        own = [{"dataset": run.info["dataset"]} for run in runs if run.folder.is_relative_to(study)]
        sources.setdefault((study / "audit.json").resolve(), own or [{}])
    findings: dict[tuple[Any, ...], Finding] = {}
    for path, defaults in sources.items():
        for item in _read(path):
            texts = [str(item.get(key) or "") for key in ("check", "severity", "message", "remedy")]
            check, severity, message, remedy = texts
            recordings = tuple(map(str, item.get("recordings") or ()))
            finding = Finding(check, severity, message, remedy, recordings)
            finding = findings.setdefault((check, severity, message, recordings), finding)
            for default in defaults:
                dataset, model, protocol = (
                    str(item.get(key) or default.get(key, "")) for key in ("dataset", "model", "protocol")
                )
                finding.about.append((dataset, model, protocol))
    return sorted(findings.values(), key=lambda finding: SEVERITIES.index(finding.severity))


def checks_not_run(entries: Sequence[Entry], findings: Sequence[Finding]) -> dict[str, list[str]]:
    """For each data set's name, the checks of which there is no finding, good or bad."""
    lacking = {}
    for name in dict.fromkeys(entry.info["dataset"] for entry in entries):
        ran = {finding.check for finding in findings if any(about[0] in ("", name) for about in finding.about)}
        if left := [check for check in CHECKS if check not in ran]:
            lacking[name] = left
    return lacking


def _read(path: Path) -> list[dict[str, Any]]:
    try:
        items = json.loads(path.read_bytes())["findings"]
        if all(item["severity"] in SEVERITIES and item["check"] and "message" in item for item in items):
            return list(items)
    except FileNotFoundError:
        return []
    except (ValueError, KeyError, TypeError):
        pass
    raise InputError(f"{path} is damaged.\nDelete it, and run mibci audit again.")
