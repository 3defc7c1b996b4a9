"""Tangent space with logistic regression, leaving one PhysioNet subject out, against MOABB with pyRiemann."""

from collections.abc import Iterator

from benchmarks.common import Row, Setup, in_process, run_mibci, speedup, take_turns


def measure(setup: Setup) -> Iterator[Row]:
    job = (*setup.physionet_overrides, "data.include_end=true", "model=ts_lr", "protocol=cross_subject")
    sides = {
        "mibci": lambda: run_mibci(setup, *job, f"cache={setup.new_folder()}", metric="roc_auc"),
        "moabb": lambda: in_process("peer_moabb", "ts", "cross", setup.physionet, setup.new_folder()),
    }
    got = take_turns(sides, setup.rounds)
    yield speedup("ts_lr across subjects, whole process, empty cache", got["mibci"], got["moabb"], "whole", 5, 0.01)
