#!/usr/bin/env bash
# Installs mibci with its development tools into .venv, and runs the tests. Arguments go to pytest.
exec "${PYTHON:-python3}" "$(dirname "$0")/run_tests.py" "$@"
