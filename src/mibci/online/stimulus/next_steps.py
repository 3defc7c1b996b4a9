"""The commands that read a recorded session."""

import re
import shlex
from collections import Counter

from mibci.online.stimulus.flicker import DIRECTIONS
from mibci.online.stimulus.session import COMMANDS, Session

FEWEST_TRIALS, FOLDS, LIVE_SECONDS = 3, 5, 4.0
_VISUAL = re.compile(r"(O|PO)(\d+|z)|P[78]")


def next_commands(session: Session) -> dict[str, str]:
    """Shell commands by their purpose."""
    path, layout, seconds = session.recorder.path, session.inlet.layout, session.design.trial_seconds
    counts = Counter(trial.command for trial in session.done)
    fewest = min(counts[command] for command in COMMANDS)
    if fewest < FEWEST_TRIALS:
        return {"There are too few trials to score. To look at them": shlex.join(["mibci", "inspect", str(path)])}
    hertz = ",".join(f"{name}:{target.hz:.4g}" for name, target in zip(DIRECTIONS, session.stage.shown, strict=True))
    visual = [layout.labels[row] for row in layout.electrodes if _VISUAL.fullmatch(layout.labels[row])]
    shared = [
        "data=files",
        f"data.root={path}",
        f"data.events={{{','.join(f'{name}:{name}' for name in COMMANDS)}}}",
        f"data.frequencies={{{hertz}}}",
        *[f"preprocess.channels=[{','.join(visual)}]"] * bool(visual),
        "model=cca",
        "data.tmin=0",
    ]
    run = [f"data.tmax={seconds:g}", *[f"protocol.n_folds={fewest}"] * (fewest < FOLDS)]
    export = [f"data.tmax={min(seconds, LIVE_SECONDS):g}", f"bundle={path.with_suffix('.mibci')}"]
    return {
        "To score it": shlex.join(["mibci", "run", *shared, *run]),
        "To make a decoder for mibci online": shlex.join(["mibci", "export", *shared, *export]),
    }
