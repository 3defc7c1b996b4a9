"""Checks for leaks and confounds that would make a score misleading. docs/audit.md describes each."""

from mibci.audit.case import Case
from mibci.audit.check import Check
from mibci.audit.finding import Finding, skipped
from mibci.audit.suite import audit_jobs

__all__ = ["Case", "Check", "Finding", "audit_jobs", "skipped"]
