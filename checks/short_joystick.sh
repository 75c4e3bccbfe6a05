#!/usr/bin/env bash
# Trains a short joystick run, and checks its figures and its gait in MuJoCo. Takes a Python, and a robot's file or name.
set -euo pipefail
python=$1 checks=$(dirname "$0") folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

"$GAITFRONT" train joystick --robot "$2" --iterations 20000 --set record.figures=false --out "$folder/run" 2>&1 | tail -n 5
"$python" "$checks/joystick.py" "$folder/run"
"$GAITFRONT" export "$folder/run" --out "$folder/export"
"$python" "$checks/gait.py" "$folder/run/robot.xml" "$folder/export/policy.onnx"
