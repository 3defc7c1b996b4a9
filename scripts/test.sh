#!/usr/bin/env bash
# Installs mibci with its development tools into .venv, and runs the tests. Arguments go to pytest.
set -euo pipefail
source "$(dirname "$0")/setup.sh" dev
pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile "$@"
