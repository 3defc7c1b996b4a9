"""What an audit check declares. The files of ``conf/check/`` and of the user's ``check/`` are the list of checks."""

from collections.abc import Sequence
from typing import ClassVar

from mibci.audit.case import Case
from mibci.audit.finding import Finding
from mibci.data.piece import Product
from mibci.errors import InputError, check_choice, check_flag
from mibci.experiment.plan import Plan
from mibci.plugins import Plugin

DEPENDENCIES = ("folds", "preprocessing", "model")


class Check(Plugin):
    """A check of the audit. Subclass it and write ``run``, or let a function of a ``Case`` be the ``_target_``.

    Each attribute may be set in the class or in the check's YAML file.

    Attributes
    ----------
    name : str
        That of its YAML file, as ``audit.checks`` and ``audit.with_run`` take it.
    topic : str
        What it is about, in words that complete "the audit warns about ...". By default it is the name.
    fits : bool, default=False
        Whether it fits models. ``mibci run`` then does it only if ``audit.with_run`` names it.
    depends_on : list of {"folds", "preprocessing", "model"}, default=all three
        What it looks at besides the data. It is done once for all the jobs that agree in these.
    needs_folds : bool, default=True
        Whether it must be skipped when the protocol refuses to make folds.
    cached : list of Product, default=()
        What it needs from each recording, which is then computed in the one pass over the files.
    """

    kind: ClassVar[str] = "check"
    method: ClassVar[str] = "run"
    facts: ClassVar[tuple[str, ...]] = ("topic", "fits", "depends_on", "needs_folds", "cached")

    topic: str = ""
    fits: bool = False
    depends_on: Sequence[str] = DEPENDENCIES
    needs_folds: bool = True
    cached: Sequence[Product] = ()

    def run(self, case: Case) -> Sequence[Finding] | Finding | None:
        """What is wrong with a job, or that nothing is. Returning nothing counts as passed.

        Parameters
        ----------
        case : Case
            The job, with its data and folds.
        """
        raise NotImplementedError

    def needs(self, plan: Plan) -> Sequence[Product]:
        """What to compute from each recording: by default ``cached``. Override it where that depends on the job.

        Parameters
        ----------
        plan : Plan
            The job, bound to its data.
        """
        return self.cached

    def explain_refusal(self, case: Case) -> Finding | None:
        """The fault in the data, if this check sees one, for which the protocol refuses to make folds.

        ``case.folds`` holds those that it proposed, which may be none. The audit then goes on with this finding,
        where it would otherwise stop as a run does.
        """
        return None

    def validate(self) -> None:
        check_flag("fits", self.fits)
        check_flag("needs_folds", self.needs_folds)
        for key in ("depends_on", "cached"):
            if not isinstance(getattr(self, key), list | tuple):
                raise InputError(f"{key} must be a list, not {getattr(self, key)!r}.\nPut it in [brackets].")
        for name in self.depends_on:
            check_choice("depends_on", name, DEPENDENCIES)

    @property
    def stored_facts(self) -> dict[str, object]:
        """What ``audit.json`` keeps of it, so that a report need not import it."""
        return {"topic": str(self.topic), "depends_on": list(self.depends_on)}
