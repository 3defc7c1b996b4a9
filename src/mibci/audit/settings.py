"""The ``audit`` section of a job's config. It changes no prediction, and is no part of a run's hash."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Self

from mibci.audit.check import Check
from mibci.errors import InputError, check_choice, check_flag, check_integer
from mibci.experiment.job import Job
from mibci.plugins import declarations


@dataclass(frozen=True)
class Settings:
    """The checked ``audit`` section of a job's config.

    Parameters
    ----------
    strict : bool
        Whether ``mibci audit`` exits with 1 on a warning or an error.
    checks : tuple of str
        The checks that ``mibci audit`` does. By default all, and ``[]`` turns the audit off.
    permutations, folds : int or None
        How many permutations ``shuffled_labels`` tries, and how many folds it refits. By default the model's cost
        decides.
    with_run : tuple of str
        The checks that ``mibci run`` does too.
    """

    strict: bool
    checks: tuple[str, ...]
    permutations: int | None
    folds: int | None
    with_run: tuple[str, ...]

    @classmethod
    def of(cls, job: Job) -> Self:
        section = job.config.get("audit", {})
        if not isinstance(section, dict):
            raise InputError(
                "audit is a section of settings.\nSet its keys, as in audit.strict=true or 'audit.checks=[]'."
            )
        known = declarations(Check.kind, job.config_folders)
        chosen = _names("audit.checks", [*known] if section.get("checks") is None else section["checks"], known)
        extra = _names("audit.with_run", section.get("with_run") or (), known)
        checks = sorted((known[name].build(Check) for name in chosen), key=lambda check: check.fits)
        permutations, folds = (
            None if section.get(key) is None else check_integer(f"audit.{key}", section[key], least)
            for key, least in (("permutations", 2), ("folds", 1))
        )
        strict = check_flag("audit.strict", section.get("strict", False))
        with_run = tuple(check.name for check in checks if not check.fits or check.name in extra)
        return cls(strict, tuple(check.name for check in checks), permutations, folds, with_run)


def load_checks(job: Job, names: Iterable[str]) -> list[Check]:
    """The checks of these names, from the shipped files and the job's config folders."""
    known = declarations(Check.kind, job.config_folders)
    return [known[name].build(Check) for name in names]


def _names(key: str, value: object, known: Collection[str]) -> tuple[str, ...]:
    given = [check_choice(key, name, known) for name in (value if isinstance(value, list | tuple) else [value])]
    return tuple(name for name in known if name in given)
