# shellcheck shell=bash
# To be sourced: runs install.py with the extras in $1, and puts the virtual environment on this shell's PATH.
cd "$(dirname "${BASH_SOURCE[0]}")/.." || return
"${PYTHON:-python3}" scripts/install.py "${1:-}" || return
programs=${MIBCI_VENV:-.venv}/bin
[[ -d $programs ]] || programs=${MIBCI_VENV:-.venv}/Scripts  # Git Bash on Windows
PATH=$(cd "$programs" && pwd):$PATH
