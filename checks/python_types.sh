#!/usr/bin/env bash
# Checks the types of all Python code, with the tools in a virtual environment that also has the built package.
set -euo pipefail
cd "$(dirname "$0")/.."
tools=$(realpath "$1")/bin

"$tools/mypy"
# release.sh checks the example that subclasses a type of Stable-Baselines3.
"$tools/mypy" --strict --exclude stable_baselines.py python/gaitfront python/examples
# Elsewhere, so that it is the installed package that is held to its stubs.
env -C "$1" "$tools/python" -m mypy.stubtest --mypy-config-file "$PWD/pyproject.toml" gaitfront._native
