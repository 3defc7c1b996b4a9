"""Running the checks: each once for what it depends on, however many jobs share that."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from mibci.audit import (
    balance,
    before_cue,
    confound,
    drift,
    duplicates,
    eye_movement,
    length,
    overlap,
    shuffled_labels,
    signal,
)
from mibci.audit.case import Case, Design
from mibci.audit.finding import Finding, skipped
from mibci.audit.landmarks import Landmarks
from mibci.audit.settings import WITH_FITTING, Settings
from mibci.console import warn
from mibci.data.fold import Fold
from mibci.data.piece import Product
from mibci.errors import InputError
from mibci.experiment.job import Job
from mibci.experiment.plan import Plan
from mibci.experiment.sweep import Sweep
from mibci.protocols.splits import DividedSubjectError, Keys
from mibci.storage.digest import digest

T = TypeVar("T")


def products(plan: Plan, checks: Sequence[str]) -> list[Product]:
    """What these checks need from each recording."""
    needs: dict[str, Product] = {
        "duplicates": Landmarks(),
        "signal": signal.SignalFaults(),
        "drift": drift.view(plan.job.recipe),
        "before_cue": before_cue.BeforeCue(),
        "eye_movement": eye_movement.SlowFrontal(),
    }
    own = plan.fitter.template.views(plan.job.recipe) if "shuffled_labels" in checks else ()
    return [*(needs[name] for name in checks if name in needs), *own]


class Auditor:
    """Remembers what it has worked out, for the other jobs of a sweep."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Any] = {}

    def findings(self, plan: Plan, checks: Sequence[str], folds: Sequence[Fold] | None = None) -> list[Finding]:
        """At least one for each check. A check that crashes says so, and stops nothing."""
        job, found, folds = plan.job, [], plan.folds if folds is None else folds
        for name in checks:
            try:
                found += [replace(finding, check=name) for finding in self._check(name, plan, folds)]
            except Exception as error:
                message = f"This check failed, so its faults are not ruled out. {type(error).__name__}: {error}"
                remedy = "If the cause is not in your data or model, please report it as a bug."
                found.append(Finding("warning", message, remedy, values={"failed": True}, check=name))
        return labelled(found, job)

    def _once(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self._known:
            self._known[key] = compute()
        return self._known[key]

    def _check(self, name: str, plan: Plan, folds: Sequence[Fold]) -> list[Finding]:
        job, data = plan.job, plan.dataset
        split = (data, digest(job.settings["protocol"], job.config["split_seed"]))
        design = self._once(("design", data), lambda: Design(data.table))
        case = self._once(("case", plan), lambda: Case(plan, folds, design))
        checks: dict[str, tuple[Hashable, Callable[[Case], list[Finding]]]] = {
            "duplicates": (split, self._duplicates),
            "overlap": (split, overlap.check),
            "confound": (split, confound.check),
            "length": (split, length.check),
            "signal": (data, signal.check),
            "balance": (split, balance.check),
            "drift": ((split, job.recipe), drift.check),
            "before_cue": (split, before_cue.check),
            "eye_movement": ((split, job.recipe), eye_movement.check),
            "shuffled_labels": ((data, plan.hash, Settings.of(job)), shuffled_labels.check),
        }
        depends_on, check = checks[name]
        return self._once((name, depends_on), lambda: check(case))

    def _duplicates(self, case: Case) -> list[Finding]:
        return duplicates.check(case, self._once(("copies", case.dataset), lambda: duplicates.find_copies(case)))


def labelled(findings: Iterable[Finding], job: Job) -> list[Finding]:
    return [replace(finding, dataset=job.dataset, model=job.model, protocol=job.protocol) for finding in findings]


def audit_jobs(jobs: Sequence[Job], quiet: bool = False) -> list[Finding]:
    """Run every chosen check on each job. It writes only to the cache. Raises InputError for a mistake in a job."""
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
    return list({(f.dataset, f.model, f.protocol, f.check, f.message, f.values.get("run")): f for f in found}.values())


def _check_plan(plan: Plan, checks: Sequence[str], auditor: Auditor) -> list[Finding]:
    """Raise InputError for a mistake. Folds that a confound makes untrainable are a finding, and those are returned."""
    job, dataset = plan.job, plan.dataset
    dataset.layout(job.recipe)
    try:
        # The audit is there to show a leak, so it looks at folds that a run would refuse.
        plan.folds = job.make_protocol().insisting().folds(dataset.table, dataset.classes, job.config["split_seed"])
    except DividedSubjectError:
        if "confound" not in checks:
            raise
        return _refusal(plan, checks, auditor, confound.refused(Case(plan, [], Design(dataset.table))), [])
    except InputError:
        splits = job.make_protocol().splits(Keys(dataset.table, dataset.classes), job.config["split_seed"])
        folds = [Fold(s.name, s.number, s.train, s.train[:0], s.test, s.unit) for s in splits]
        refusal = confound.untrainable(Case(plan, folds, Design(dataset.table)))
        if refusal is None or "confound" not in checks:
            raise
        return _refusal(plan, checks, auditor, refusal, folds)
    if "shuffled_labels" in checks:
        plan.check()
    return []


def _refusal(plan: Plan, checks: Sequence[str], auditor: Auditor, error: Finding, folds: list[Fold]) -> list[Finding]:
    impossible = WITH_FITTING if folds else (*WITH_FITTING, "overlap")
    others = auditor.findings(plan, [name for name in checks if name not in (*impossible, "confound")], folds)
    unfit = [replace(skipped("the folds cannot be trained"), check=name) for name in checks if name in impossible]
    return labelled([replace(error, check="confound"), *others, *unfit], plan.job)
