"""The files of a run that a report reads, and that are therefore copied to W&B and into a pack."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from mibci.results.binding import binding
from mibci.results.record import headers
from mibci.results.run import Run, damaged_audit, read_audit, read_check_facts

_TABLES = tuple(f"{name}.csv" for name in headers({"classes": []}))
_EXTRAS = ("maps", "features", "details", "audit", "code", "hardware", "explain")
# These hold signals, if only as means over trials.
SIGNAL_FILES = ("spectra.json", "erd.json")
_SIGNAL_DETAILS = ("forecasts",)
RUN_FILES = ("run.json", "config.yaml", *_TABLES, *(f"{name}.json" for name in _EXTRAS), *SIGNAL_FILES)
# What the audit of the run's study found of it. A copy of the run carries this with it.
STUDY_AUDIT = "study-audit.json"
# The key by which a copy's ``run.json`` says that signals were left out.
WITHOUT_SIGNALS = "without_signals"


def json_bytes(value: Any) -> bytes:
    """``value`` as the content of a JSON file."""
    return json.dumps(value, ensure_ascii=False).encode("utf-8", "backslashreplace")


def copy_of(run: Run, signals: bool = False) -> dict[str, bytes]:
    """The content of those of ``RUN_FILES`` that a run has, and its ``STUDY_AUDIT`` if there is one.

    Without ``signals`` it holds no spectrum and no waveform, and a report of it lacks only the figures of those.
    """
    files = {name: (run.folder / name).read_bytes() for name in RUN_FILES if (run.folder / name).is_file()}
    # An older run is completed from its files as it is read, which a copy may not allow.
    files["run.json"] = json_bytes(run.info if signals else run.info | {WITHOUT_SIGNALS: True})
    if audit := _study_audit(run):
        files[STUDY_AUDIT] = json_bytes(audit)
    if signals:
        return files
    if details := run.extra("details"):
        kept = {fold: {key: x for key, x in own.items() if key not in _SIGNAL_DETAILS} for fold, own in details.items()}
        files["details.json"] = json_bytes(kept)
    return {name: content for name, content in files.items() if name not in SIGNAL_FILES}


def _study_audit(run: Run) -> dict[str, Any] | None:
    study = run.folder.absolute().parent.parent
    hashes = binding(run.info["fingerprint"], run.info["settings"], run.info["hash"]).items()

    def concerns(finding: Mapping[str, Any]) -> bool:
        if finding.get("bound_to"):
            return finding["bound_to"].items() <= hashes
        return finding.get("dataset") in (None, "", run.info["dataset"])

    try:
        findings = list(filter(concerns, read_audit(study)))
    except AttributeError:
        raise damaged_audit(study) from None
    return {"findings": findings, "checks": read_check_facts(study)} if findings else None


def joined_audits(parts: Iterable[bytes]) -> bytes:
    """A study's ``audit.json``, from the ``STUDY_AUDIT`` of each of its runs."""
    audits = [json.loads(part) for part in parts]
    findings = {json.dumps(item, sort_keys=True): item for audit in audits for item in audit["findings"]}
    checks = {name: facts for audit in audits for name, facts in audit["checks"].items()}
    return json_bytes({"findings": list(findings.values()), "checks": checks})
