"""Small studies of noise, into which a test plants a fault."""

from dataclasses import dataclass, replace

import numpy as np

from mibci.audit import audit_jobs
from mibci.cli.options.jobs import read_request
from mibci.data.recording import Entry, Marker, Recording
from mibci.data.source import Source
from mibci.protocols.base import Protocol, Split
from mibci.storage.digest import array_digest

SFREQ, PERIOD = 128, 4 * 128
CHANNELS = ("Fp1", "Fp2", "F7", "F8", "C3", "Cz", "C4", "Pz")
C3, C4 = CHANNELS.index("C3"), CHANNELS.index("C4")


def recording(seed, labels=None, n_trials=24, channels=CHANNELS):
    """White noise of 10 µV with a cue every 4 s. The classes are a and b in random order, unless given."""
    rng = np.random.default_rng(seed)
    labels = rng.permutation(list("ab" * (n_trials // 2))) if labels is None else list(labels)
    markers = tuple(Marker(PERIOD * (index + 1), label) for index, label in enumerate(labels))
    return Recording(10 * rng.standard_normal((len(channels), PERIOD * (len(labels) + 2))), SFREQ, channels, markers)


def spans(rec, label, start, stop):
    """The samples from start to stop seconds after each cue of a class."""
    cues = [sample for sample, name in rec.markers if name == label]
    return [slice(cue + round(start * SFREQ), cue + round(stop * SFREQ)) for cue in cues]


def with_effect(rec, start=0.0, stop=2.0, gain=2.0):
    """Class a strengthens C3, and class b C4."""
    for label, channel in (("a", C3), ("b", C4)):
        for span in spans(rec, label, start, stop):
            rec.signal[channel, span] *= gain
    return rec


def cropped(rec, first):
    markers = tuple(Marker(sample - first, name) for sample, name in rec.markers if sample >= first)
    return replace(rec, signal=rec.signal[:, first:], markers=markers)


@dataclass(kw_only=True)
class Planted(Source):
    """recordings: by "subject/session/run". labels: the class of those that have one as a whole."""

    recordings: dict
    labels: dict | None = None
    name: str = "planted"
    tmin: float | None = 0.0
    tmax: float | None = 2.0

    def entries(self):
        return [
            Entry(
                **dict(zip(("subject", "session", "run"), name.split("/"), strict=True)),
                name=name,
                read=lambda rec=rec: rec,
                settings={"signal": array_digest(rec.signal), "markers": rec.markers, "names": (rec.channels, rec.eog)},
                events={label: label for label in sorted({label for _, label in rec.markers})},
                label=(self.labels or {}).get(name),
            )
            for name, rec in self.recordings.items()
        ]


@dataclass(frozen=True, kw_only=True)
class AlternateRows(Protocol):
    """A leaky protocol that ignores trials and subjects."""

    def splits(self, keys, seed):
        rows = np.arange(len(keys.label))
        for number in (0, 1):
            yield Split(f"half {number}", number, rows[1 - number :: 2], rows[number::2])


LEAKY = ("protocol=cross_run", f"protocol._target_={__name__}.AlternateRows")


def audit(check, study, *overrides, **settings):
    """One check's findings on a source, or on recordings by name."""
    source = study if isinstance(study, Source) else Planted(recordings=study, **settings)
    (job,) = read_request([f"audit.checks=[{check}]", *overrides], False, []).jobs
    data = {"_target_": "mibci.data.source.Source", "name": source.name}
    findings = audit_jobs([replace(job, config={**job.config, "data": data}, objects={"data": source})], quiet=True)
    assert {finding.check for finding in findings} == {check}
    assert not any(finding.values.get("failed") for finding in findings), findings
    return findings


def finding_of(*arguments, **settings):
    (finding,) = audit(*arguments, **settings)
    return finding


def two_subjects(make=recording):
    return {f"{subject}/1/{run}": make(10 * subject + run) for subject in (1, 2) for run in (1, 2)}
