name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  test:
    name: Python ${{ matrix.python }} on ${{ matrix.system }}
    runs-on: ${{ matrix.system }}
    timeout-minutes: 120
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.14"]
        include:
          - { system: macos-15-intel, python: "3.12" }
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: requirements.lock
      - name: Get a screen, with OpenGL
        uses: pyvista/setup-headless-display-action@v4
        with:
          qt: true
      - run: pip install --constraint requirements.lock --editable ".[all,dev]"
      - name: Lint
        if: matrix.system == 'ubuntu-latest' && matrix.python == '3.11'
        run: ruff check && ruff format --check && mypy && lint-imports
      - run: pytest --numprocesses 2 --dist loadfile --timeout 900

  lowest:
    name: The lowest versions
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
      - uses: astral-sh/setup-uv@v6
      - name: Install the system's packages
        run: sudo bash -c 'source scripts/setup.sh && need_packages xvfb xauth $QT_PACKAGES'
      - run: scripts/lowest
