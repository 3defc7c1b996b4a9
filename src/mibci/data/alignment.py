"""Alignment: the one preprocessing step in which a trial depends on others. It uses no label."""

from dataclasses import dataclass

from mibci.errors import check_choice, check_flag


@dataclass(frozen=True, kw_only=True)
class Alignment:
    """Whiten the trials of each subject or session by their mean covariance, test trials included.

    causal: each trial is whitened by the mean of itself and the earlier ones, which a live system can do.
    """

    method: str = "euclidean"
    per: str = "session"
    causal: bool = False

    def __post_init__(self) -> None:
        check_choice("align.method", self.method, ("euclidean", "riemann"))
        check_choice("align.per", self.per, ("subject", "session"))
        check_flag("align.causal", self.causal)

    @property
    def test_data_used(self) -> str:
        return f"{'earlier ' * self.causal}unlabelled trials ({self.method} alignment per {self.per})"
