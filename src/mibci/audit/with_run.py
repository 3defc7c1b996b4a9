"""The checks that are a part of a run: those that need no fitting, and any in ``audit.with_run``."""

from mibci.audit.finding import write_findings
from mibci.audit.settings import Settings
from mibci.audit.suite import Auditor, products
from mibci.console import warn
from mibci.data.piece import Product
from mibci.experiment.sweep import Sweep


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
            write_findings(plan.path, findings)
            for finding in findings:
                if finding.severity != "ok" and finding.text not in said:
                    said.add(finding.text)
                    warn(f"audit{' error' * (finding.severity == 'error')} ({finding.check}): {finding.text}")
