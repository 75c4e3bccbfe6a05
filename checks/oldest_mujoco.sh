#!/usr/bin/env bash
# Scores policies with the oldest MuJoCo that pyproject.toml allows. The argument is a virtual environment with the package.
set -euo pipefail
version=$(sed -n 's/^mujoco = \["mujoco>=\(.*\)"\]$/\1/p' pyproject.toml)
folder=$PWD/target/mujoco-$version
[[ -d $folder ]] || "$1/bin/pip" install --quiet --disable-pip-version-check --no-deps --target "$folder" "mujoco==$version"
export PYTHONPATH=$folder${PYTHONPATH:+:$PYTHONPATH}
"$1/bin/python" -c "import mujoco; assert mujoco.__version__.startswith('$version')"
"$1/bin/pytest" --quiet python/tests/test_mujoco.py -k "every_integrator or discard or bumps"
