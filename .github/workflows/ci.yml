name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  check:
    runs-on: ubuntu-latest
    # The checks need root on Debian.
    container: node:20-bookworm
    timeout-minutes: 60
    env:
      # The real observations are not part of the project.
      DEDISP_REFERENCE_DATA: none
    steps:
      - uses: actions/checkout@v4
        with:
          # The released commit is built from the history.
          fetch-depth: 0
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run
