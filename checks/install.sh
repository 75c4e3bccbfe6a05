#!/usr/bin/env bash
# Installs the last commit as users do, from a git URL and from the packaged crates, away from the checkout. Each
# binary then trains the cheetah in a root folder that holds nothing but itself and the C library: no fonts, no Python.
# It needs root, and takes two full builds.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
# The two builds share their dependencies, and so may any earlier one.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$scratch/target}

git clone --quiet "$checkout" clone
cargo install --quiet --locked --git "file://$scratch/clone" --root from-git gaitfront

(cd clone && cargo package --quiet --workspace --no-verify --target-dir ../packaged)
rm -rf clone
patches=()
for crate in packaged/package/*.crate; do
  tar xzf "$crate"
  name=$(basename "$crate" .crate)
  # The unpacked crates stand in for the registry's.
  [[ $name == gaitfront-[0-9]* ]] || patches+=(--config "patch.crates-io.${name%-*}.path='$scratch/$name'")
done
cargo install --quiet --locked --path gaitfront-[0-9]* --root from-crates "${patches[@]}"
rm -rf gaitfront-* packaged

for root in from-git from-crates; do
  ldd "$root/bin/gaitfront" | grep -o '/[^ ]*' | xargs cp --parents --target-directory "$root"
  chroot "$root" /bin/gaitfront train cheetah --iterations 600 --json >result.json
  python3 -c 'import json, sys; speed = json.load(sys.stdin)["metrics"]["speed"]; print(sys.argv[1], speed, "m/s"); sys.exit(speed < 2)' "$root" <result.json
  for file in curves.png gait.gif report.html; do [[ -s $root/runs/cheetah-1/$file ]]; done
done
echo ok
