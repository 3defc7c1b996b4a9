#!/usr/bin/env bash
# Rewrites docs/reference and builds the manual's site in build/site. A warning, a dead link or a dead anchor fails it.
# `bash scripts/docs.sh serve` then shows the site on 127.0.0.1, where its search works too.
set -euo pipefail
cd "$(dirname "$0")/.."
# An environment that has the docs extra already is used as it is.
python -c 'import griffe, mibci, nbconvert, zensical' 2> /dev/null || source scripts/setup.sh docs
python scripts/reference.py
python scripts/stage_docs.py
python -m zensical build --clean --strict
if [[ ${1:-} == serve ]]; then
    python -m http.server --bind 127.0.0.1 --directory build/site
fi
