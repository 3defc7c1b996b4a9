# Sourced by the other scripts: makes the virtual environment, and installs mibci with the extras in $1 into it.
cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit
venv=${MIBCI_VENV:-.venv}
[[ -x $venv/bin/python ]] || "${PYTHON:-python3}" -m venv "$venv"
PATH=$(cd "$venv/bin" && pwd):$PATH
python -m pip install --disable-pip-version-check --quiet --editable ".${1:+[$1]}"
