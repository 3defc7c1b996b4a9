name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  systems:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    env:
      PIP_NO_CACHE_DIR: "1" # A runner's disk has no room for torch twice.
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Compare the core models
        run: python scripts/quickstart.py
      - name: Test what depends on the system
        run: >-
          python scripts/run_tests.py tests/test_windows.py tests/test_parallel.py tests/test_scripts.py
          tests/storage tests/data/test_cache.py tests/experiment/workers tests/experiment/test_resume.py

  everything:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm # .ci/run installs Debian's packages.
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "*"
      - run: bash .ci/run
