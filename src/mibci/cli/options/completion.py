"""Shell completion, by Hydra's flag: ``mibci --shell-completion install=bash`` prints the script for a shell."""

import argparse
import importlib
import io
import os
import shlex
from collections.abc import Collection, Sequence
from contextlib import redirect_stderr
from pathlib import Path

from mibci.cli.options.jobs import config_dirs
from mibci.errors import InputError, check_choice
from mibci.experiment.config.groups import groups_in
from mibci.plugins import config_folders

# Each asks for the words that could end COMP_LINE. With none, the shell completes a file's name.
_INSTALL = {
    "bash": r"""_mibci() {
    local IFS=$'\n' line=${COMP_LINE:0:COMP_POINT}
    COMPREPLY=($(COMP_LINE=$line mibci --shell-completion query=bash 2>/dev/null))
    if [[ ${line##* } == *=* && $COMP_WORDBREAKS == *=* ]]; then
        COMPREPLY=("${COMPREPLY[@]#*=}")
    fi
}
complete -o nospace -o default -F _mibci mibci""",
    "zsh": r"""_mibci() {
    local -a found
    found=(${(f)"$(COMP_LINE="${words[1,CURRENT-1]} $PREFIX" mibci --shell-completion query=zsh 2>/dev/null)"})
    if (( $#found )); then
        compadd -Q -S '' -- $found
    else
        compset -P '*='
        _files
    fi
}
(( $+functions[compdef] )) || { autoload -Uz compinit && compinit }
compdef _mibci mibci""",
    "fish": "complete -c mibci -a '(env COMP_LINE=(commandline -cp) mibci --shell-completion query=fish 2>/dev/null)'",
}
_UNINSTALL = {"bash": "complete -r mibci", "zsh": "compdef -d mibci", "fish": "complete -e -c mibci"}


def main(words: Sequence[str], commands: Collection[str]) -> int:
    """Answer ``install=SHELL``, ``uninstall=SHELL`` or ``query=SHELL``, which is the last of the command's words."""
    action, _, shell = words[-1].partition("=")
    if action not in ("install", "uninstall", "query"):
        raise InputError(
            '--shell-completion needs a shell.\nRun eval "$(mibci -sc install=bash)", or the same with zsh; '
            "in fish, mibci -sc install=fish | source."
        )
    check_choice(action, shell, _INSTALL)
    if action != "query":
        print((_INSTALL if action == "install" else _UNINSTALL)[shell])
        return 0
    with redirect_stderr(io.StringIO()):
        found = completions(os.environ.get("COMP_LINE", ""), commands)
    for word in found:  # fish adds the space itself.
        print(word if shell == "fish" or word.endswith(("=", ".")) else f"{word} ")
    return 0


def completions(line: str, commands: Collection[str]) -> list[str]:
    """The words that could take the place of the last one in ``line``, which is empty after a space."""
    try:
        _, *before, last = shlex.split(f"{line}\0")
    except ValueError:  # A quote is open, or the program's name is not yet whole.
        return []
    last = last.removesuffix("\0")
    if not before:
        return [word for word in (*commands, "--help", "--version") if word.startswith(last)]
    if before[0] not in commands:
        return []
    parser = argparse.ArgumentParser()
    importlib.import_module(f"mibci.cli.{before[0]}").configure(parser)
    flags = {flag: action for action in parser._actions for flag in action.option_strings}
    if before[-1] in flags and flags[before[-1]].nargs != 0:
        found = list(map(str, flags[before[-1]].choices or ()))
    elif last.startswith("-"):
        found = [flag for flag in flags if flag.startswith("--")]
    elif "--multirun" in flags:
        found = _overrides(before[1:], last)
    else:
        found = []
    return sorted({word for word in found if word.startswith(last)})


def _overrides(before: Sequence[str], last: str) -> list[str]:
    folders = [folder for folder in config_dirs(before) if Path(folder).expanduser().is_dir()]
    groups = groups_in(config_folders(folders))
    groups["train_data"] = groups["data"]
    groups["hydra/launcher"] += ["basic", "joblib", "submitit_local", "submitit_slurm"]
    key, equals, value = last.lstrip("+~").partition("=")
    if equals:
        start = last.removesuffix(value.rpartition(",")[2])
        return [start + option for option in groups.get(key.replace("model.", "model/"), ())]
    # Keys are offered one level at a time, as folders are.
    rests = (name.removeprefix(key) for name in _keys(before, folders, groups) if name.startswith(key))
    steps = (f"{rest.partition('.')[0]}." if "." in rest else f"{rest}=" for rest in rests)
    return [*(last.removesuffix(key) + f"{group}=" for group in groups), *(last + step for step in steps)]


def _keys(before: Sequence[str], folders: Sequence[str], groups: Collection[str]) -> list[str]:
    """The settings of the jobs that the groups chosen so far would make."""
    from mibci.cli.options.jobs import read_request
    from mibci.experiment.config.keys import all_keys

    # A data set such as moabb makes no job until its name is given.
    chosen = [word for word in before if word.lstrip("+").partition("=")[0] in (*groups, "data.name")]
    for texts in (chosen, []):
        try:
            return [key for job in read_request(texts, True, folders).jobs for key in all_keys(job.config)]
        except InputError:
            continue
    return []
