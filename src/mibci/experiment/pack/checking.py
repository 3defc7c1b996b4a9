"""Opening a pack, and comparing a rerun's predictions with it."""

import hashlib
import json
import math
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mibci.analysis.comparison.labels import differing_options, options_text
from mibci.errors import InputError, listing
from mibci.experiment.pack.writing import MANIFEST, PACK_FORMAT
from mibci.results.run import Run, find_runs, same_reading
from mibci.storage.atomic import write_bytes
from mibci.wording import count

# Probabilities that differ by less than this differ by rounding alone.
TOLERANCE = 1e-6
_NAMES = ("dataset", "model", "protocol", "seed")
_TRIAL = ["subject", "session", "run", "trial", "fold"]
_CODE = ("code", "protocol_code")


def is_pack(path: Path) -> bool:
    """Whether a file is a ZIP file that starts as a pack does."""
    with path.open("rb") as file:
        start = file.read(30 + len(MANIFEST))
    return start.startswith(b"PK") and start.endswith(MANIFEST.encode())


@contextmanager
def packed_runs(pack: Path) -> Iterator[list[Run]]:
    """The runs of a pack, as a file or unpacked, once their files are known to be intact. No code of it is run."""
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        try:
            read = (
                (lambda name: (pack / name).read_bytes())
                if pack.is_dir()
                else stack.enter_context(zipfile.ZipFile(pack)).read
            )
            _copy_runs(pack, read, scratch)
        except (OSError, zipfile.BadZipFile, zlib.error, KeyError, ValueError, TypeError, AttributeError) as error:
            cause = f"is not a whole pack ({error})" if pack.exists() else "does not exist"
            raise InputError(f"{pack} {cause}.\nGive a file that mibci pack wrote, or its unpacked folder.") from error
        yield find_runs([scratch])


def _copy_runs(pack: Path, read: Callable[[str], bytes], target: Path) -> None:
    manifest = json.loads(read(MANIFEST))
    if manifest["format"] > PACK_FORMAT:
        raise InputError(f"{pack} was made by mibci {manifest['mibci']}, in a newer format.\nUpgrade mibci.")
    for name, expected in manifest["files"].items():
        parts = Path(name).parts
        if len(parts) == 3 and parts[0] == "runs" and ".." not in parts:
            if hashlib.sha256(content := read(name)).hexdigest() != expected:
                raise InputError(f"{name} in {pack} was changed after it was packed.\nUse the pack as it was made.")
            write_bytes(target / name, content)


@dataclass(frozen=True)
class Repetition:
    """How a packed run came out when it was run again.

    Parameters
    ----------
    packed : Run
    rerun : Run or None
    faults : list of str
        Why it was not repeated; empty if it was.
    notes : list of str
        What else differs, such as versions, which may explain a fault.
    n_trials, n_changed : int
        The test trials that both have, and how many of them were given another class.
    largest : float
        The largest difference of a probability on those.
    """

    packed: Run
    rerun: Run | None
    faults: list[str]
    notes: list[str]
    n_trials: int = 0
    n_changed: int = 0
    largest: float = math.nan


def check_rerun(packed: Sequence[Run], reruns: Sequence[Run], tolerance: float = TOLERANCE) -> list[Repetition]:
    """Each packed run against the rerun with its hash, or else the most like it that no other has."""
    ranked = sorted(
        (_distance(run, other), first, second)
        for first, run in enumerate(packed)
        for second, other in enumerate(reruns)
        if all(run.info[key] == other.info[key] for key in _NAMES)
    )
    partners: dict[int, int] = {}
    for _, first, second in ranked:
        if first not in partners and second not in partners.values():
            partners[first] = second
    return [
        _compared(run, reruns[partners[place]], tolerance)
        if place in partners
        else Repetition(run, None, ["It was not run again."], [])
        for place, run in enumerate(packed)
    ]


def _settings(first: Run, second: Run) -> list[dict[str, str]]:
    return differing_options(
        [{k: x for k, x in run.info["settings"].items() if k not in _CODE} for run in (first, second)]
    )


def _code(run: Run) -> list[str | None]:
    return [run.info.get("data_code"), *map(run.info["settings"].get, _CODE)]


def _distance(run: Run, other: Run) -> tuple[float, ...]:
    if run.info["hash"] == other.info["hash"]:
        return 0, not same_reading(run.info, other.info, lambda: (None, None)), -len(other.predictions)
    return (
        1,
        len(_settings(run, other)[0]),
        run.info["fingerprint"] != other.info["fingerprint"],
        _code(run) != _code(other),
    )


def _compared(packed: Run, rerun: Run, tolerance: float) -> Repetition:
    faults, notes = list(_other_inputs(packed, rerun)), list(_other_tools(packed, rerun))
    if packed.info["classes"] != rerun.info["classes"]:
        return Repetition(packed, rerun, [*faults, f"The classes are now {listing(rerun.info['classes'])}."], notes)
    then, now = packed.predictions, rerun.predictions
    both = then.merge(now, on=_TRIAL, suffixes=("", " again")) if len(then) and len(now) else then[:0]
    if len(both) < max(len(then), len(now)):
        faults.append(
            f"It has {len(both):,} of the pack's {len(then):,} test trials, and {len(now) - len(both):,} others."
        )
    if not len(both):
        return Repetition(packed, rerun, faults or ["Neither has a prediction."], notes)
    n_changed, n_relabelled = (int((both[name] != both[f"{name} again"]).sum()) for name in ("y_pred", "y_true"))
    largest = max(float(np.abs(both[f"p_{x}"] - both[f"p_{x} again"]).max()) for x in packed.info["classes"])
    if n_relabelled:
        faults.append(f"The true class of {count(n_relabelled, 'trial')} is another.")
    if largest > tolerance:
        faults.append(
            f"Its probabilities differ by up to {largest:.2g}, which is beyond the tolerance of {tolerance:g}."
        )
    elif n_changed and not largest:
        faults.append(f"The predicted class of {count(n_changed, 'trial')} is another.")
    return Repetition(packed, rerun, faults, notes, len(both), n_changed, largest)


def _other_inputs(packed: Run, rerun: Run) -> Iterator[str]:
    then, now = packed.info["subject_fingerprints"], rerun.info["subject_fingerprints"]
    if changed := [subject for subject in {**then, **now} if then.get(subject) != now.get(subject)]:
        yield f"The recordings, or the trials cut from them, are not the same for subject {listing(changed)}."
    elif not same_reading(packed.info, rerun.info, lambda: (None, None)):
        yield "The same files were read as other signals."
    before, after = _settings(packed, rerun)
    if packed.info["hash"] != rerun.info["hash"] and (before or after):
        yield f"It was run with {options_text(after)}, and the pack has {options_text(before)}."


def _other_tools(packed: Run, rerun: Run) -> Iterator[str]:
    if packed.info["created"] == rerun.info["created"]:
        yield "This is the run that was packed, or a copy of it, and so no repetition."
    if _code(packed) != _code(rerun):
        yield "The user's code is another version."
    then, now = packed.info["versions"], rerun.info["versions"]
    if changed := [f"{name} {now.get(name, 'absent')} (was {x})" for name, x in then.items() if now.get(name) != x]:
        yield f"Other versions: {listing(changed)}."
    if packed.hardware != rerun.hardware:
        yield "It was fitted on other hardware."
