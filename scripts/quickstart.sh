#!/usr/bin/env bash
# Installs mibci into .venv, compares the four core models on simulated data, and writes the report.
exec "${PYTHON:-python3}" "$(dirname "$0")/quickstart.py"
