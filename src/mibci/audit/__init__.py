"""Checks for leaks and confounds that would make a score misleading. docs/audit.md describes each."""

from mibci.audit.finding import Finding
from mibci.audit.suite import audit_jobs

__all__ = ["Finding", "audit_jobs"]
