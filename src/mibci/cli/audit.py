"""``mibci audit``."""

import argparse
import shutil
import textwrap
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

from mibci.cli.options.jobs import add_job_arguments
from mibci.cli.options.studies import read_jobs

if TYPE_CHECKING:
    from mibci.audit import Finding

EXAMPLES = """examples:
  mibci audit OUT                  every run of a stored study
  mibci audit OUT model=csp_lda    some of them
  mibci audit data=physionet data.root=DIR model=csp_lda protocol=cross_subject out=OUT
  mibci audit -m model=csp_lda,eegnet 'audit.checks=[duplicates,eye_movement]' audit.strict=true out=OUT

settings:
  audit.strict=true       exit with 1 on a warning or an error
  audit.checks=[...]      some of: duplicates, overlap, confound, length, signal, balance, label_channel,
                          drift, before_cue, eye_movement, muscle, shuffled_labels, and those in your check/ folder
  audit.permutations=N    of shuffled_labels; N allows a p-value of 1/(N+1)
  audit.folds=N           how many folds shuffled_labels refits
"""
_ORDER = ("ok", "warning", "error")  # The worst comes last, where a terminal leaves it in view.


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_job_arguments(parser)


def main(arguments: argparse.Namespace) -> int:
    """Audit the jobs, and write and print the findings."""
    from mibci.audit import audit_jobs
    from mibci.audit.finding import FILE, write_findings
    from mibci.audit.settings import Settings
    from mibci.audit.suite import facts_of
    from mibci.storage.atomic import writable_folder
    from mibci.storage.owned import refuse_foreign

    jobs = read_jobs(arguments)
    strict = {job: Settings.of(job).strict for job in jobs}
    status = 0
    for out in dict.fromkeys(job.out for job in jobs):
        own = [job for job in jobs if job.out == out]
        refuse_foreign(writable_folder("out", out) / FILE, "audit", rb'\A\s*(\{\s*"findings"|\{?\s*\Z)')
        findings = audit_jobs(own)
        write_findings(out, findings, keep_others=True, checks=facts_of(own))
        _show(findings)
        print(f"Written to {out / FILE}")
        if any(strict[job] for job in own) and any(finding.severity != "ok" for finding in findings):
            status = 1
    return status


def _show(findings: "Sequence[Finding]") -> None:
    """Each finding once, with the jobs that it concerns unless that is all of them."""
    jobs = defaultdict(list)
    for finding in sorted(findings, key=lambda finding: _ORDER.index(finding.severity)):
        status = "skipped" if finding.values.get("skipped") else finding.severity
        jobs[status, finding.check, finding.text].append(f"{finding.dataset} {finding.model} {finding.protocol}")
    everyone = {title for titles in jobs.values() for title in titles}
    width = max(shutil.get_terminal_size((120, 24)).columns, 60)
    for (status, check, text), titles in jobs.items():
        scope = "" if set(titles) == everyone else f" ({'; '.join(titles)})"
        lines = textwrap.wrap(text + scope, width - 25, break_long_words=False, break_on_hyphens=False)
        print(f"{status:8}{check:16} " + f"\n{'':25}".join(lines))
    counts = Counter(status for status, _, _ in jobs)
    print(f"\nErrors: {counts['error']}. Warnings: {counts['warning']}. Skipped: {counts['skipped']}.")
