"""``mibci predict``."""

import argparse
import re
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mibci.cli.options.file_settings import file_settings, output_file
from mibci.console import say, warn
from mibci.errors import InputError, check_positive
from mibci.wording import count

if TYPE_CHECKING:
    from mibci.bundle import Bundle
    from mibci.bundle.prediction import Predictions

EXAMPLES = """examples:
  mibci predict decoder.mibci S001R12.edf --out trials.csv
  mibci predict decoder.mibci day2.csv --events '1:left_hand,2:right_hand' data.units=V --out trials.csv
  mibci predict decoder.mibci day2.edf --step 0.5 --out windows.csv
"""


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("bundle", metavar="BUNDLE", help="a file that mibci export wrote")
    parser.add_argument("recording", metavar="RECORDING", help="a file of any supported format")
    parser.add_argument("settings", nargs="*", metavar="data.KEY=VALUE", help="how to read it, such as data.sfreq=250")
    parser.add_argument("--out", metavar="CSV", help="the table to write (default: standard output)")
    parser.add_argument("--events", metavar="MAP", help="MARKER:CLASS,... in place of the bundle's marker map")
    parser.add_argument(
        "--step", type=float, metavar="SECONDS", help="a row for each sliding window, and not each trial"
    )


def main(arguments: argparse.Namespace) -> int:
    """Decode a recording, and write the table of predictions."""
    from mibci.bundle import load_bundle
    from mibci.bundle.marked_trials import check_events
    from mibci.bundle.prediction import holds_clips, predict, predict_clips
    from mibci.bundle.reading import read_for
    from mibci.data.channels import check_names
    from mibci.data.readers.options import Limits, ReadOptions
    from mibci.storage.atomic import write_text
    from mibci.storage.tables import csv_lines

    reading = [item.name for item in fields(ReadOptions) if item.name != "zero_is_marker"]
    limiting = [item.name for item in fields(Limits)]
    settings = file_settings(_with_events(arguments), [*reading, *limiting, "events", "exclude"])
    step = None if arguments.step is None else check_positive("--step", arguments.step)
    out = None
    if arguments.out not in (None, "-"):
        out = output_file(f"--out {arguments.out}", arguments.out, "a table of predictions", _is_predictions)
    bundle, path = load_bundle(arguments.bundle), Path(arguments.recording).expanduser()
    events = None if settings.get("events") is None else check_events(bundle, settings["events"])
    options: dict[str, Any] = {key: settings[key] for key in reading if key in settings}
    options["zero_is_marker"] = "0" in (events or bundle.events)
    if holds_clips(bundle, path):
        found = predict_clips(bundle, path, settings, step, warn)
    else:
        recording = read_for(bundle, path, options, Limits(**{k: settings[k] for k in limiting if k in settings}), warn)
        exclude = check_names("data.exclude", settings.get("exclude") or ())
        found = predict(bundle, recording, path.name, events, step, exclude, warn)
    if out is None:
        print(csv_lines(found.rows).replace("\r\n", "\n"), end="")
    else:
        write_text(out, csv_lines(found.rows))
        print(f"Wrote {out}: {_outcome(found, step)}")
    for note in _notes(bundle, path):
        say(f"Note: {note}")
    return 0


def _with_events(arguments: argparse.Namespace) -> list[str]:
    """The settings, with ``--events`` as ``data.events``. Braces may be left out, and = may stand for the colon."""
    if (text := arguments.events) is None:
        return arguments.settings
    if any(setting.lstrip("+").startswith("data.events=") for setting in arguments.settings):
        raise InputError("Both --events and data.events give a marker map.\nKeep one of them.")
    pairs = re.sub(r"^\{(.*)\}$", r"\1", text.strip(), flags=re.DOTALL)
    return [*arguments.settings, f"data.events={{{pairs if ':' in pairs else pairs.replace('=', ':')}}}"]


def _is_predictions(path: Path) -> bool:
    """Also as a spreadsheet saves one again."""
    with path.open("rb") as file:
        return re.match(rb"\W*onset\W+y_true\W+y_pred", file.read(64)) is not None


def _outcome(found: "Predictions", step: float | None) -> str:
    text = count(len(found.onsets), "trial" if step is None else "window") + "."
    if found.model.subject_level:
        from mibci.analysis.subject_level import NO_DIAGNOSIS

        return f"{text} Together they are most like {found.y_pred[0] or 'neither group'}. {NO_DIAGNOSIS}"
    if step is None and all(found.y_true):
        right = sum(true == said for true, said in zip(found.y_true, found.y_pred, strict=True))
        return f"{text} {right} of them ({right / len(found.y_true):.1%}) got the class of their marker."
    return text


def _notes(bundle: "Bundle", path: Path) -> list[str]:
    from mibci.bundle.contents import SIMULATED
    from mibci.storage.digest import file_digest

    notes = [SIMULATED] if bundle.simulated else []
    if path.is_file() and file_digest(path) in (file["digest"] for file in bundle.provenance.get("files", ())):
        notes.append(f"The model was trained on {path.name}, so this is no test of it.")
    return notes
