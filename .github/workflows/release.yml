# Untried: this workflow has not run yet. For a tag such as v0.1.0 it drafts a release with the wheels, the source and
# the programs. Publishing to PyPI and crates.io is left to whoever owns those names; CONTRIBUTING.md has the commands.
name: release
on:
  push:
    tags: ["v*"]
  workflow_dispatch:

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-22.04, target: x86_64-unknown-linux-gnu }
          - { os: ubuntu-22.04-arm, target: aarch64-unknown-linux-gnu }
          - { os: macos-15-intel, target: x86_64-apple-darwin }
          - { os: macos-15, target: aarch64-apple-darwin }
          - { os: windows-latest, target: x86_64-pc-windows-msvc }
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    env:
      TARGET: ${{ matrix.target }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.10"
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - name: Build and try the program
        run: |
          cargo install --locked --path . --root "$RUNNER_TEMP/program"
          "$RUNNER_TEMP/program/bin/quadwarp" tilt examples/photo.jpg -o "$RUNNER_TEMP/card.png" --tilt 30
          mkdir dist "quadwarp-$TARGET"
          cp "$RUNNER_TEMP"/program/bin/* README.md LICENSE-* "quadwarp-$TARGET"
          if [ "$RUNNER_OS" = Windows ]; then
            7z a "dist/quadwarp-$TARGET.zip" "quadwarp-$TARGET"
          else
            tar -czf "dist/quadwarp-$TARGET.tar.gz" "quadwarp-$TARGET"
          fi
      # One wheel serves every Python from 3.10 on.
      - uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          rust-toolchain: "1.95"
          manylinux: "2_28"
          args: --locked --release --out wheels
      - run: scripts/wheel wheels/*.whl && cp wheels/*.whl dist
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: dist

  source:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - run: cargo package --locked --package quadwarp
      - run: pipx run --spec 'maturin>=1.9.4,<2' maturin sdist --out dist
      - uses: actions/upload-artifact@v4
        with:
          name: source
          path: dist

  draft:
    if: github.ref_type == 'tag'
    needs: [build, source]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v5
        with:
          path: dist
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" dist/* --repo "$GITHUB_REPOSITORY" --draft --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
