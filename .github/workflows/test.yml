name: Run the README's commands

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  with-make:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: make book PYTHON=python
      - run: make test

  without-make:
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.14"]
    runs-on: windows-latest
    env:
      OMP_NUM_THREADS: "1"
      LOKY_MAX_CPU_COUNT: "1"
      PYTHONUTF8: "1"
      TQDM_DISABLE: "1"
    # One command to a step, since PowerShell goes on after a command fails.
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python -m venv .venv
      - run: Add-Content $env:GITHUB_PATH "$PWD\.venv\Scripts"
      - run: python -m pip install -r requirements.txt -e .
      - run: jupyter-book build . --all --warningiserror --keep-going
      - run: pytest --nbval-lax -n auto --dist loadscope book notebooks pgsvd tests --ignore notebooks/benchmarks.ipynb --ignore notebooks/training.ipynb
