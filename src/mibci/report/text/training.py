"""Sentences on how an entry's networks were in fact trained, from what its folds stored."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mibci.analysis.comparison.entry import ModelEntry
from mibci.analysis.comparison.grouping import group_by
from mibci.wording import arguments_text, count, magnitude, named, series

# What a setting of ``auto`` may choose, by its key among a fold's choices.
_CHOSEN = {"standardise": "whitening", "crop": "cropping", "mirror": "mirroring"}
# Of mibci's own schedules, which the settings describe.
_UNNAMED_SCHEDULERS = ("LambdaLR",)


def as_trained(entries: Sequence[ModelEntry]) -> Iterator[str]:
    """On one model under all its protocols: its size, its optimizers, its epochs, and what ``auto`` chose."""
    networks = [network for entry in entries for fold in entry.networks for network in fold]
    if sizes := [entry for entry in entries if entry.networks]:
        parameters, macs = (
            series((magnitude(e.cost(what)) for e in sizes), last="or") for what in ("parameters", "macs")
        )
        known = all(entry.cost("macs") >= 0 for entry in sizes)
        yield f"It had {parameters} parameters" + (f", and took {macs} multiply-accumulates a trial." if known else ".")
    own_steps = entries[0].parts.get("training", {}).get("own_steps", False)
    if used := Counter(text for network in networks if (text := _optimization(network, own_steps))):
        texts = [text if len(used) == 1 else f"{text} in {count(n, 'fit')}" for text, n in used.most_common(3)]
        others = f", and others in {count(n, 'fit')}" if (n := sum(sorted(used.values())[:-3])) else ""
        yield f"The optimizer that ran was {series(texts)}{others}."
    yield from _epochs(entries)
    chosen = {
        words: sum(network["choices"][key] not in ("null", "false", "0") for network in asked)
        for key, words in _CHOSEN.items()
        if (asked := [network for network in networks if key in network["choices"]])
    }
    shares = {len(networks): "every fit", 0: "no fit"}
    texts = [
        f"{series(same)} in {shares.get(n, f'{n} of {len(networks)} fits')}"
        for n, same in group_by(chosen, chosen.__getitem__).items()
    ]
    if texts:
        yield f"The rules above chose {'; '.join(texts)}."


def _optimization(network: Mapping[str, Any], own_steps: bool) -> str:
    optimizers = [
        named(one["name"], "; or, for other weights, ".join(map(arguments_text, one["groups"])))
        for one in network.get("optimizers", ())
    ]
    schedulers = [name for name in network.get("schedulers", ()) if own_steps or name not in _UNNAMED_SCHEDULERS]
    return " beside ".join(optimizers) + (f" with the scheduler {series(schedulers)}" if schedulers else "")


def _epochs(entries: Sequence[ModelEntry]) -> Iterator[str]:
    histories = (history for entry in entries if entry.networks and len(history := entry.stored("history")))
    lengths = sorted(int(n) for own in histories for n in own.groupby(["seed", "subject", "fold"])["epoch"].max())
    if lengths and lengths[0] == lengths[-1]:
        yield f"Every fit ran for {count(lengths[0], 'epoch')}."
    elif lengths:
        yield f"The fits ran for {lengths[0]} to {lengths[-1]} epochs (median {lengths[(len(lengths) - 1) // 2]})."
