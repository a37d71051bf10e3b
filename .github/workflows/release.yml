# Builds the program and the wheel for each system, and tests both there. A version's tag also makes a draft release.
name: release

on:
  push:
    tags: ['v*']
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        # The programs for Linux are static, so they run in any image. A wheel has to use Python's C library.
        include:
          - { runner: ubuntu-24.04, target: x86_64-unknown-linux-gnu }
          - { runner: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu }
          - { runner: macos-15, target: aarch64-apple-darwin }
          - { runner: macos-15-intel, target: x86_64-apple-darwin }
          - { runner: windows-2025, target: x86_64-pc-windows-msvc }
    runs-on: ${{ matrix.runner }}
    env:
      TARGET: ${{ matrix.target }}
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: '3.12'
      - name: Build the program
        env:
          RUSTFLAGS: ${{ runner.os != 'macOS' && '-C target-feature=+crt-static' || '' }}
        run: |
          rustup update stable --no-self-update
          cargo +stable build --release --locked -p tfha --target "$TARGET" --target-dir target/program
      - name: Check the program against Xyce's saved answers, and pack it
        run: |
          program=target/program/$TARGET/release/tfha
          [[ $RUNNER_OS != Windows ]] || program+=.exe
          "$program" check xyce-decks/boost.cir --reference xyce-decks/boost.ref.json
          folder=tfha-$TARGET
          mkdir dist "$folder"
          cp -R "$program" README.md LICENSE-* docs xyce-decks "$folder"
          if [[ $RUNNER_OS == Windows ]]; then
            7z a "dist/$folder.zip" "$folder"
          else
            tar czf "dist/$folder.tar.gz" "$folder"
          fi
      - name: Build the wheel
        uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          manylinux: auto
          args: --release --out dist
      - name: Test the wheel
        run: |
          wheels=(dist/*.whl)
          python -m pip install "${wheels[0]}[test]"
          python -m pytest
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: dist

  release:
    if: github.ref_type == 'tag'
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - name: Make a draft release
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          sha256sum tfha-* >SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --draft --verify-tag --notes 'See CHANGELOG.md.' tfha-* SHA256SUMS
