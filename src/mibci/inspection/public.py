"""Public data sets that have a config of their own, known by their files' names."""

import re
import shlex
from collections.abc import Iterable

from mibci.data.datasets import Files, bciciv1, bciciv2
from mibci.data.datasets.files import search
from mibci.data.readers import formats
from mibci.errors import InputError

_FILES = {
    "physionet": re.compile(r"S\d{3}R\d\d\.edf", re.IGNORECASE),
    "uci_alcoholism": re.compile(r"co\d[ac]\d{7}\.rd\.\d{3}(\.gz)?"),
    "bciciv1": bciciv1.FILE,
    **{f"bciciv{part}": form for part, form in bciciv2.FILES.items()},
}
# What a set needs in place of the defaults.
_STUDIES = {"uci_alcoholism": ("model=ts_lr", "protocol=cross_subject")}


def public_set(names: Iterable[str]) -> str | None:
    """The data config whose files have these names, if most of them do."""
    given = list(names)
    fitting = (key for key, form in _FILES.items() if 2 * sum(map(bool, map(form.fullmatch, given))) > len(given))
    return next(fitting, None)


def with_public_set(error: InputError, source: Files) -> InputError:
    """The error of a folder in which no recording was found, with the command for the public set that it holds."""
    paths = search.candidates(source.top, Files.max_files)
    if any(map(formats.ending, paths)) or not (name := public_set(path.name for path in paths)):
        return InputError(*error.args)
    command = shlex.join(["mibci", "run", f"data={name}", f"data.root={source.top}", *_STUDIES.get(name, ())])
    return InputError(f"{source.top} holds a public data set in a format of its own.\nRead it with: {command}")
