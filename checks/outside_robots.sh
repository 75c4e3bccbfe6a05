#!/usr/bin/env bash
# Compares other people's robots, and the built-in ones with their originals, with MuJoCo. Takes the folder of both.
set -euo pipefail
outside=$(realpath "$1")
cases=$(realpath "$(dirname "$0")/../tests/data/cases/mjcf")
cd "$outside/robots"

parity() { echo "parity $*"; "$outside/referee/run" parity "$@" | tail -n 1; }

for file in gymnasium/*.xml dm_control/*.xml pgmorl/half_cheetah.xml pgmorl/converted/*.xml modular-rl/environments/xmls/*.xml; do
  case $file in
    # Today's MuJoCo cannot load it, so there is nothing to compare with.
    */hopper_5.xml) "$GAITFRONT" inspect "$file" >/dev/null ;;
    *) parity "$file" ;;
  esac
done
for file in legged/*/model.xml; do
  case $file in
    */dm_quadruped/*)
      status=0
      refusal=$("$GAITFRONT" inspect "$file" 2>&1) || status=$?
      echo "$refusal"
      [[ $status == 2 && $refusal == *"$file:"[0-9]*"is not supported"* ]]
      ;;
    *) parity "$file" --plain-contacts ;;
  esac
done
for file in "$cases"/*.xml; do
  parity "$file" --states 200
done
for pair in hopper:hopper walker:walker2d swimmer:swimmer; do
  parity "pgmorl/${pair#*:}.xml" --reference "pgmorl/converted/${pair#*:}.xml"
done
for pair in cheetah:half_cheetah hopper:hopper walker:walker2d swimmer:swimmer ant:ant humanoid:humanoid; do
  parity "pgmorl-${pair%:*}" --reference "pgmorl/mujoco20/${pair#*:}.xml"
done
for pair in cheetah:half_cheetah hopper:hopper walker:walker2d_v5 swimmer:swimmer ant:ant humanoid:humanoid; do
  parity "${pair%:*}" --reference "gymnasium/${pair#*:}.xml"
done
