"""CSP with LDA on PhysioNet, against MOABB with MNE's CSP."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.common import Measured, Row, Setup, in_process, run_mibci, speedup, take_turns

# MOABB shuffles its folds within a subject, includes the last sample, and does not shrink covariances.
LIKE_MOABB = ("data.include_end=true", "model.covariance=sample")
PROTOCOLS = {
    "within": (("protocol=within_subject", "protocol.shuffle=true"), 9, 0.04),
    "cross": (("protocol=cross_subject",), 14, 0.01),
}


def measure(setup: Setup) -> Iterator[Row]:
    def ours(overrides: tuple[str, ...], cache: Path | None) -> Measured:
        settings = (*setup.physionet_overrides, *LIKE_MOABB, *overrides, f"cache={cache or setup.new_folder()}")
        return run_mibci(setup, *settings, metric="roc_auc")

    def moabb(protocol: str) -> Measured:
        return in_process("peer_moabb", "csp", protocol, setup.physionet, setup.new_folder())

    warm = setup.new_folder()
    ours((), warm)
    for name, (overrides, target, tolerance) in PROTOCOLS.items():
        sides = {"cold": partial(ours, overrides, None), "warm": partial(ours, overrides, warm)}
        got = take_turns({**sides, "moabb": partial(moabb, name)}, setup.rounds)
        work = f"CSP+LDA {name} subjects"
        yield speedup(f"{work}, whole process, empty cache", got["cold"], got["moabb"], "whole", target, tolerance)
        yield speedup(f"{work}, past imports, empty cache", got["cold"], got["moabb"], "past_imports", 10, tolerance)
        yield speedup(f"{work}, past imports, warm cache", got["warm"], got["moabb"], "past_imports", 30, tolerance)
