name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}, ${{ matrix.qt }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.11", qt: pyqt6 }
          - { os: ubuntu-latest, python: "3.11", qt: pyqt5, versions: oldest }
          - { os: ubuntu-latest, python: "3.13", qt: pyside6 }
          - { os: macos-latest, python: "3.12", qt: pyqt6 }
          - { os: windows-latest, python: "3.12", qt: pyqt6 }
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the tests compare the version with those of the releases
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Provide OpenGL on Windows
        if: runner.os == 'Windows'
        uses: pyvista/setup-headless-display-action@v4
      - run: scripts/test
        shell: bash
        env:
          PYTHON: python
          QT: ${{ matrix.qt }}
          VERSIONS: ${{ matrix.versions }}
