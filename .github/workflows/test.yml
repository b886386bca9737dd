# Untried: this workflow has not run yet.
name: test
on: [push, pull_request]

jobs:
  linux:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - run: rustup toolchain install 1.95 --profile default && rustup default 1.95
      - run: scripts/test && scripts/lint && scripts/sanitize

  # Metal on macOS, and Direct3D's software adapter on Windows.
  others:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v5
      - run: rustup update stable
      - if: runner.os == 'macOS'
        run: brew install ffmpeg
      - run: cargo test --locked
