#!/usr/bin/env bash
# Installs mibci into .venv, compares the four core models on simulated data, and writes the report.
set -euo pipefail
echo "Installing mibci. The first time, this takes a few minutes and about 6 GB, most of it for torch."
source "$(dirname "$0")/setup.sh" ""
mibci run -m model=csp_lda,csp_svm,eegnet,shallow protocol=within_subject,cross_subject out=outputs/quickstart
mibci report outputs/quickstart
