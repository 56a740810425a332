name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # .ci/run installs from this clone's git URL
      - uses: actions/setup-python@v5
        with:
          # The last is python3. .ci/run finds python3.10 for the lower bounds.
          python-version: |
            3.10
            3.11
      - run: bash .ci/run
