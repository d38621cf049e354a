# Builds wheels and binaries, and keeps them as artifacts of the workflow. It publishes nothing.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    name: ${{ matrix.name }}
    runs-on: ${{ matrix.runner }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: linux-x86_64, runner: ubuntu-22.04 }
          - { name: linux-aarch64, runner: ubuntu-22.04-arm }
          - { name: windows-x86_64, runner: windows-2022 }
          - { name: macos-arm64, runner: macos-15 }
          - { name: macos-x86_64, runner: macos-15-intel }
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          # The oldest that the package supports. One wheel serves this and all later ones.
          python-version: "3.10"

      # On Linux it builds in a container whose C library is old enough for a lab's computer.
      - name: Build the wheel
        uses: PyO3/maturin-action@v1
        with:
          args: --release --out wheels
          manylinux: "2_28"

      # The container leaves its own folder to root.
      - name: Build the binary
        run: |
          cargo build --release --locked --target-dir target-binary
          mkdir binary
          find target-binary/release -maxdepth 1 \( -name rocklab -o -name rocklab.exe \) -exec cp {} binary \;
          cp LICENSE README.md binary
          tar -czf "rocklab-${{ matrix.name }}.tar.gz" -C binary .

      - name: Use both outside the checkout
        run: |
          python -m pip install wheels/*.whl
          cd "$RUNNER_TEMP"
          rocklab run "$GITHUB_WORKSPACE/config/urach-2125.toml" --simulate --out run
          "$GITHUB_WORKSPACE/binary/rocklab" fit impedance run --format json > fits.json
          python - <<'PYTHON'
          import json, rocklab
          printed = json.load(open("fits.json", encoding="utf-8"))
          fits = rocklab.fit("impedance", "run")
          assert [fit.record["parameters"] for fit in fits] == [entry["parameters"] for entry in printed]
          PYTHON

      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: |
            wheels/*.whl
            rocklab-*.tar.gz
          if-no-files-found: error

  source:
    runs-on: ubuntu-22.04
    steps:
      - uses: actions/checkout@v5
      - uses: PyO3/maturin-action@v1
        with:
          command: sdist
          args: --out source
      - uses: actions/upload-artifact@v4
        with:
          name: source
          path: source/*.tar.gz
          if-no-files-found: error
