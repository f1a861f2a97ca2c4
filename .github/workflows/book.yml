# No job of this workflow has been run yet.
name: Book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: requirements.lock
      - name: Keep the recordings outside the clone
        run: echo "CUFFLESS_DATA=$RUNNER_TEMP/physionet" >> "$GITHUB_ENV"
      - uses: actions/cache@v5
        with:
          path: ${{ runner.temp }}/physionet
          key: open-${{ hashFiles('src/cuffless/data/cohorts/*_registry.txt') }}
      - name: Install, and fetch the recordings
        run: python install.py dev && .venv/bin/cuffless fetch open
      - run: make test
      - run: make book DATA=open
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html
      - uses: actions/upload-artifact@v4
        with:
          name: workbooks
          path: _build/html/workbooks

  # The path without make. Until these have passed once, a failure does not fail the workflow.
  other-systems:
    name: ${{ matrix.os }} (not yet run)
    continue-on-error: true
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: windows-latest, bin: .venv/Scripts }
          - { os: macos-latest, bin: .venv/bin }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: python install.py dev
      - run: ${{ matrix.bin }}/cuffless book
      - run: ${{ matrix.bin }}/pytest

  deploy:
    if: github.event_name != 'pull_request' && github.ref == 'refs/heads/main'
    needs: build
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v5

  # Colab opens only what a repository holds, so the workbooks get a branch of their own.
  workbooks:
    if: github.event_name != 'pull_request' && github.ref == 'refs/heads/main'
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v6
      - run: git fetch origin workbooks && git switch workbooks || git switch --orphan workbooks
      - uses: actions/download-artifact@v4
        with:
          name: workbooks
      - name: Commit them, if they have changed
        run: |
          git add -- *.ipynb *.svg
          git config user.name "$GITHUB_ACTOR"
          git config user.email "$GITHUB_ACTOR@users.noreply.github.com"
          git diff --cached --quiet || git commit --message "Workbooks of $GITHUB_SHA"
          git push origin workbooks
