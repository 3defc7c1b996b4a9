"""Running the checks: each once for what it depends on, however many jobs share that."""

import json
import traceback
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any, get_args

from mibci.audit.case import Case, Design
from mibci.audit.check import Check
from mibci.audit.finding import Finding, Severity, skipped, write_findings
from mibci.audit.settings import Settings, load_checks
from mibci.console import warn
from mibci.data.fold import Fold
from mibci.data.piece import Product
from mibci.errors import InputError
from mibci.experiment.job import Job
from mibci.experiment.plan import Plan
from mibci.experiment.sweep import Sweep
from mibci.protocols.splits import DividedSubjectError, Keys
from mibci.results.binding import binding
from mibci.storage.digest import plain


def products(plan: Plan, checks: Sequence[str]) -> list[Product]:
    """What these checks need from each recording."""
    return [product for check in load_checks(plan.job, checks) for product in check.needs(plan)]


class Auditor:
    """Remembers what it has worked out, for the other jobs of a sweep."""

    def __init__(self) -> None:
        self._designs: dict[Hashable, Design] = {}
        self._found: dict[Hashable, list[Finding]] = {}

    def findings(self, plan: Plan, checks: Sequence[str], folds: Sequence[Fold] | None = None) -> list[Finding]:
        """At least one for each check. A check that crashes says so, and stops nothing."""
        if plan.dataset not in self._designs:
            self._designs[plan.dataset] = Design(plan.dataset.table)
        case, found = Case(plan, plan.folds if folds is None else folds, self._designs[plan.dataset]), []
        for check in load_checks(plan.job, checks):
            effort = Settings.of(plan.job) if "model" in check.depends_on else None
            protocol = plan.job.protocol if "folds" in check.depends_on else None
            key = (check.name, plan.dataset, protocol, effort, *_bound_to(check, plan).values())
            if key not in self._found:
                self._found[key] = _signed(_run(check, case), check, plan)
            found += self._found[key]
        return labelled(found, plan.job)


def _bound_to(check: Check, plan: Plan) -> dict[str, str]:
    hashes = binding(plan.dataset.fingerprint, plan.job.settings, plan.hash)
    return {name: value for name, value in hashes.items() if name == "data" or name in check.depends_on}


def _signed(findings: Iterable[Finding], check: Check, plan: Plan) -> list[Finding]:
    return [replace(finding, check=check.name, bound_to=_bound_to(check, plan)) for finding in findings]


def _run(check: Check, case: Case) -> list[Finding]:
    try:
        found = check.run(case) or [Finding("ok", "Nothing was found.")]
        return [_storable(finding) for finding in ([found] if isinstance(found, Finding) else found)]
    except Exception as error:
        warn(f"The audit's check {check.name} failed.\n{traceback.format_exc().rstrip()}")
        message = f"This check failed, so its faults are not ruled out. {type(error).__name__}: {error}"
        remedy = "If the cause is not in your data, model or check, please report it as a bug."
        return [Finding("warning", message, remedy, values={"failed": True})]


def _storable(finding: Any) -> Finding:
    """The finding in JSON's types, with null for NaN. A wrong one would otherwise damage ``audit.json``."""
    if not isinstance(finding, Finding) or finding.severity not in get_args(Severity):
        raise TypeError(f"a check must return Findings whose severity is ok, warning or error, not {finding!r:.200}")
    values = json.loads(json.dumps(finding.values, default=plain), parse_constant=lambda _: None)
    return replace(finding, message=str(finding.message), recordings=list(map(str, finding.recordings)), values=values)


class RunAudit:
    """Audits a sweep's pending jobs. Making one raises InputError for a mistake in ``audit.*``."""

    def __init__(self, sweep: Sweep) -> None:
        self._checks = {plan: Settings.of(plan.job).with_run for plan in sweep.plans}
        self._pending = sweep.pending

    def products(self) -> list[Product]:
        return [product for plan in self._pending for product in products(plan, self._checks[plan])]

    def record(self) -> None:
        """Write each job's ``audit.json``, and say what is wrong, once each."""
        auditor, said = Auditor(), set()
        for plan in self._pending:
            findings = auditor.findings(plan, self._checks[plan])
            write_findings(plan.path, findings, checks=facts_of([plan.job]))
            for finding in findings:
                if finding.severity != "ok" and finding.text not in said:
                    said.add(finding.text)
                    source = "audit error" if finding.severity == "error" else "audit"
                    warn(f"{source} ({finding.check}): {finding.text}")


def facts_of(jobs: Iterable[Job]) -> dict[str, Any]:
    """What the checks that these jobs choose declare, by name."""
    return {check.name: check.stored_facts for job in jobs for check in load_checks(job, Settings.of(job).checks)}


def labelled(findings: Iterable[Finding], job: Job) -> list[Finding]:
    """The findings, with the names of the job's data set, model and protocol."""
    return [replace(finding, dataset=job.dataset, model=job.model, protocol=job.protocol) for finding in findings]


def audit_jobs(jobs: Sequence[Job], quiet: bool = False) -> list[Finding]:
    """Run every chosen check on each job. It writes only to the cache.

    Parameters
    ----------
    jobs : sequence of Job
        Each chooses its checks with ``audit.checks``.
    quiet : bool, default=False
        Whether to hide progress and the data sets' notes.

    Returns
    -------
    list of Finding
        At least one for each check. Those that variants of one model share are given once.

    Raises
    ------
    InputError
        For a mistake in a job.
    """
    checks = {job: Settings.of(job).checks for job in jobs}
    plans = Sweep(jobs, quiet).plans
    for dataset in dict.fromkeys(plan.dataset for plan in plans):
        dataset.prepare(item for plan in plans if plan.dataset is dataset for item in products(plan, checks[plan.job]))
        for note in () if quiet else dataset.notes:
            warn(note)
    auditor = Auditor()
    refused = {plan: _check_plan(plan, checks[plan.job], auditor) for plan in plans}
    found = [finding for plan in plans for finding in refused[plan] or auditor.findings(plan, checks[plan.job])]
    # Variants of one model repeat each other's findings about the data.
    return list({(f.dataset, f.model, f.protocol, f.check, f.message, *f.bound_to.values()): f for f in found}.values())


def _check_plan(plan: Plan, checks: Sequence[str], auditor: Auditor) -> list[Finding]:
    """Raise InputError for a mistake. Folds that a confound makes untrainable are a finding, and those are returned."""
    job, dataset = plan.job, plan.dataset
    dataset.layout(job.recipe)
    try:
        # The audit is there to show a leak, so it looks at folds that a run would refuse.
        plan.folds = job.make_protocol().insisting().folds(dataset.table, dataset.classes, job.config["split_seed"])
    except InputError as error:
        divided = isinstance(error, DividedSubjectError)
        folds = [] if divided else _proposed_folds(plan)
        if (divided or folds) and (findings := _refusal(plan, checks, auditor, folds)):
            return findings
        raise
    if any(check.fits and "model" in check.depends_on for check in load_checks(job, checks)):
        plan.check()
    return []


def _proposed_folds(plan: Plan) -> list[Fold]:
    job, dataset = plan.job, plan.dataset
    splits = job.make_protocol().splits(Keys(dataset.table, dataset.classes), job.config["split_seed"])
    return [Fold(s.name, s.number, s.train, s.train[:0], s.test, s.unit, id=s.id) for s in splits]


def _refusal(plan: Plan, names: Sequence[str], auditor: Auditor, folds: list[Fold]) -> list[Finding]:
    """The findings on a job whose folds are refused; none unless a check can say why they are."""
    checks, case = load_checks(plan.job, names), Case(plan, folds, Design(plan.dataset.table))
    causes = {check.name: cause for check in checks if (cause := check.explain_refusal(case))}
    if not causes:
        return []
    rest = [check for check in checks if check.name not in causes]
    impossible = [check.name for check in rest if check.fits or (check.needs_folds and not folds)]
    others = auditor.findings(plan, [check.name for check in rest if check.name not in impossible], folds)
    own = causes | dict.fromkeys(impossible, skipped("the folds cannot be trained"))
    signed = [finding for check in checks if check.name in own for finding in _signed([own[check.name]], check, plan)]
    return labelled([*signed, *others], plan.job)
