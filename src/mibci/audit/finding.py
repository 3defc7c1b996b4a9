"""What a check has to say, and the file that holds it."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from mibci.console import warn
from mibci.errors import listing
from mibci.storage.atomic import write_json

Severity = Literal["ok", "warning", "error"]
FILE = "audit.json"
# The chance of a false warning that each statistical check may take. Together they stay under 5%.
ALPHA = 0.005
_IDENTITY = ("dataset", "model", "protocol", "check")


@dataclass(frozen=True)
class Finding:
    """What one check of the audit says about one job.

    Parameters
    ----------
    severity : {"ok", "warning", "error"}
        A check that was skipped is ``"ok"``, with ``values["skipped"]`` set.
    message : str
        What was found. It names the first few recordings.
    remedy : str, default=""
        What to do about it.
    recordings : list of str, default=[]
        All the recordings that it concerns.
    values : dict, default={}
        What was measured.
    dataset, model, protocol : str, default=""
        The names of the job's parts.
    check : str, default=""
        The name of the check. Keyword-only.
    bound_to : dict of str to str, default={}
        Hashes of the data, and of the folds, preprocessing and model if the check depends on them. The finding is true
        of the runs that agree in all of these. Keyword-only.

    Attributes
    ----------
    text : str
        The message, followed by the remedy.
    """

    check: str = field(default="", kw_only=True)
    severity: Severity
    message: str
    remedy: str = ""
    recordings: list[str] = field(default_factory=list)
    values: dict[str, Any] = field(default_factory=dict)
    dataset: str = ""
    model: str = ""
    protocol: str = ""
    bound_to: dict[str, str] = field(default_factory=dict, kw_only=True)

    @property
    def text(self) -> str:
        return f"{self.message} {self.remedy}".strip()


def skipped(reason: str) -> Finding:
    """The finding of a check that could not be made.

    Parameters
    ----------
    reason : str
        Why the data does not allow it.
    """
    return Finding("ok", f"Not checked: {reason}.", values={"skipped": True})


def first_few(names: Iterable[str]) -> str:
    """Names for a message. Those that hold commas themselves are put in brackets."""
    return listing((f"[{name}]" if "," in name else name for name in names), 3)


def write_findings(
    folder: Path, findings: Iterable[Finding], keep_others: bool = False, checks: Mapping[str, Any] | None = None
) -> None:
    """Write ``audit.json``.

    ``keep_others`` keeps what it holds on other data, folds, models and checks. ``checks`` are the facts that
    each check declares, by its name.
    """
    entries = [asdict(finding) for finding in findings]
    earlier, facts = _entries_besides(folder / FILE, set(map(_identity, entries))) if keep_others else ([], {})
    write_json(folder / FILE, {"findings": [*earlier, *entries], "checks": {**facts, **(checks or {})}})


def _identity(entry: dict[str, Any]) -> tuple[Any, ...]:
    """Two studies can have the same names, so a finding only replaces one that is bound to the same content."""
    return *(entry.get(key) for key in _IDENTITY), *sorted((entry.get("bound_to") or {}).items())


def _entries_besides(path: Path, replaced: set[tuple[Any, ...]]) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    try:
        held = json.loads(path.read_bytes())
        return [entry for entry in held["findings"] if _identity(entry) not in replaced], dict(held.get("checks", {}))
    except FileNotFoundError:
        return [], {}
    except (ValueError, KeyError, TypeError, AttributeError):
        warn(f"{path} was damaged, and now holds this audit alone.")
        return [], {}
