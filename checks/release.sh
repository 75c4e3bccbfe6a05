#!/usr/bin/env bash
# The checks that are too slow for every change. Run this before a release, after .ci/run. It needs root or sudo.
set -euo pipefail
cd "$(dirname "$0")/.."
venv=target/release-checks-venv
source checks/steps.sh

packages=()
# morl-baselines builds a dependency against GMP.
cc -E -include gmp.h - </dev/null &>/dev/null || packages+=(libgmp-dev)
[[ -n ${CHROMIUM:-} ]] || command -v chromium >/dev/null || packages+=(chromium fonts-dejavu-core)
command -v sbatch >/dev/null && [[ -x /usr/sbin/slurmd ]] || packages+=(slurmctld slurmd slurm-client munge)
if ((${#packages[@]})); then
  $as_root apt-get update -qq
  $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${packages[@]}" >/dev/null
fi
make_venv checks/requirements.txt checks/release-requirements.txt

# This also builds the binary and the examples.
step env GAITFRONT_SIMD=portable cargo test --release --locked --workspace
install_wheel

# Only here are Stable-Baselines3's and Playwright's types installed.
step "$venv/bin/mypy"
step "$venv/bin/mypy" --strict python/gaitfront python/examples

python=$venv/bin/python
if [[ -d $OUTSIDE ]]; then
  checks=(
    "checks/short_joystick.sh $python "'"$OUTSIDE/robots/legged/playground_go1/model.xml"'
    'checks/outside_robots.sh "$OUTSIDE"'
    "$python checks/stored_robots.py "'"$OUTSIDE/robots" "$OUTSIDE/cases"'
    "$python checks/data_sets.py "'"$OUTSIDE/data"'
  )
else
  echo "Skipped the checks on outside files: there is no $OUTSIDE."
  checks=("checks/short_joystick.sh $python quadruped")
fi
# An example writes its runs in the folder that it is started in.
rm -rf target/example-runs && mkdir target/example-runs
for example in python/examples/*.py; do
  checks+=("env -C target/example-runs $PWD/$python $PWD/$example")
done
for example in residual_policy own_network; do
  checks+=("env -C target/example-runs RAYON_NUM_THREADS=1 ../release/examples/$example")
done
checks+=("$python checks/neighbours.py" "checks/oldest_mujoco.sh $venv")
two_at_a_time "${checks[@]}"

step "$python" checks/page.py
step $as_root env GAITFRONT="$GAITFRONT" checks/cluster.sh "$python" checks/slurm.py
# Fixed iteration counts, so that a busy machine cannot change the results.
for budget in cheetah:12000 hopper:5000 walker:4000 swimmer:600; do
  step "$python" checks/transfer.py "${budget%:*}" --seeds 1 -- --iterations "${budget#*:}"
done

# Each of these builds the last commit afresh.
step "$python" checks/wheel.py "git+file://$PWD" --extras
step $as_root env HOME="$HOME" PATH="$PATH" checks/install.sh
