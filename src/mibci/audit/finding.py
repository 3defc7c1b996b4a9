"""What a check has to say, and the file that holds it."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from mibci.console import warn
from mibci.errors import listing
from mibci.storage.atomic import write_json

Severity = Literal["ok", "warning", "error"]
FILE = "audit.json"
# The chance of a false warning that each statistical check may take. Six use it, and together stay well under 5%.
ALPHA = 0.005
_IDENTITY = ("dataset", "model", "protocol", "check")


@dataclass(frozen=True)
class Finding:
    """recordings: all that it concerns; ``message`` names the first few. values: what was measured."""

    check: str = field(default="", kw_only=True)
    severity: Severity
    message: str
    remedy: str = ""
    recordings: list[str] = field(default_factory=list)
    values: dict[str, Any] = field(default_factory=dict)
    dataset: str = ""
    model: str = ""
    protocol: str = ""

    @property
    def text(self) -> str:
        return f"{self.message} {self.remedy}".strip()


def skipped(reason: str) -> Finding:
    return Finding("ok", f"Not checked: {reason}.", values={"skipped": True})


def first_few(names: Iterable[str]) -> str:
    """Names for a message. Those that hold commas themselves are put in brackets."""
    return listing((f"[{name}]" if "," in name else name for name in names), 3)


def write_findings(folder: Path, findings: Iterable[Finding], keep_others: bool = False) -> None:
    """keep_others: keep what the file holds on other data sets, models, protocols and checks."""
    entries = [asdict(finding) for finding in findings]
    earlier = _entries_besides(folder / FILE, set(map(_identity, entries))) if keep_others else []
    write_json(folder / FILE, {"findings": [*earlier, *entries]})


def _identity(entry: dict[str, Any]) -> tuple[Any, ...]:
    """A test of subjects' labels belongs to one run, and takes too long to be replaced by that of another variant."""
    return *(entry.get(key) for key in _IDENTITY), (entry.get("values") or {}).get("run")


def _entries_besides(path: Path, replaced: set[tuple[Any, ...]]) -> list[dict[str, Any]]:
    try:
        return [entry for entry in json.loads(path.read_bytes())["findings"] if _identity(entry) not in replaced]
    except FileNotFoundError:
        return []
    except (ValueError, KeyError, TypeError, AttributeError):
        warn(f"{path} was damaged, and now holds this audit alone.")
        return []
