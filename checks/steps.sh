# What .ci/run and checks/release.sh share. Source it from the repository's root, with `venv` set to a folder.

as_root=$([[ $EUID == 0 ]] || echo sudo)
export GAITFRONT=$PWD/target/release/gaitfront
# Other people's robots and data, which the repository does not hold.
export OUTSIDE=${GAITFRONT_OUTSIDE:-../shared}

step() {
  local started=$SECONDS
  printf '\n== %s\n' "$*"
  "$@" || return
  printf '== %d s\n' $((SECONDS - started))
}
export -f step

# Runs command lines that each keep one core busy, two at a time. Give the longest first.
two_at_a_time() {
  printf '%s\0' "$@" | xargs -0 -n 1 -P 2 bash -c \
    'said=$(eval "step $0" 2>&1); status=$?; echo "$said"; ((status == 0)) || echo "FAILED: $0"; exit $status'
}

# Makes the virtual environment from requirements files, unless it was last made from the same.
make_venv() {
  cat "$@" | cmp -s - "$venv/requirements.txt" && return
  python3 -m venv --clear "$venv"
  "$venv/bin/pip" install --quiet --disable-pip-version-check --no-compile "${@/#/--requirement=}"
  cat "$@" >"$venv/requirements.txt"
}

# Builds the wheel in target/wheels, and installs it in the virtual environment.
install_wheel() {
  rm -rf target/wheels
  step "$venv/bin/maturin" build --release --interpreter "$venv/bin/python"
  step "$venv/bin/pip" install --quiet --disable-pip-version-check --no-deps --force-reinstall target/wheels/*.whl
}
