#!/bin/sh
# Installs the last commit in each of four ways, and has each run the flagship from an empty folder.
# The builds share target/, and so HiGHS. With COLD=1 each builds everything, as on a new machine.
set -eu
cd "$(dirname "$0")/.."

root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
[ -n "${COLD:-}" ] || export CARGO_TARGET_DIR="$root/target"

# cargo install does not read .cargo/config.toml. pip brings its own tools, unless it shares the build.
with_tools() (
    [ ! -e .tools/cmake ] || export CMAKE="$root/.tools/cmake/cmake/data/bin/cmake"
    [ ! -e .tools/libclang ] || export LIBCLANG_PATH="$root/.tools/libclang/clang/native"
    "$@"
)
pip_in() {
    environment=$work/$1
    shift
    [ -d "$environment" ] || "${PYTHON:-python3}" -m venv "$environment"
    if [ -n "${COLD:-}" ]; then "$environment/bin/pip" --quiet "$@"; else with_tools "$environment/bin/pip" --quiet "$@"; fi
}
runs() (
    cd "$(mktemp -d "$work/empty.XXXXXX")"
    "$work/$1/bin/gridbazaar" run rts24 --days 2 >/dev/null
    test -s results/rts24/report.html
    [ ! -e "$work/$1/bin/python" ] || "$work/$1/bin/python" -c 'import gridbazaar; gridbazaar.run("rts24", days=1).prices'
    echo "$1: runs the flagship"
)

git clone --quiet . "$work/source"

(cd "$work/source" && cargo package --quiet --locked --no-verify --package gridbazaar --target-dir "$work")
tar -xzf "$work"/package/gridbazaar-*.crate -C "$work"
with_tools cargo install --quiet --locked --root "$work/cargo-archive" --path "$work"/gridbazaar-*/
runs cargo-archive

with_tools cargo install --quiet --locked --root "$work/cargo-git" --git "file://$root"
runs cargo-git

pip_in pip-wheel wheel --no-deps --wheel-dir "$work/wheels" "$work/source"
pip_in pip-wheel install "$work"/wheels/gridbazaar-*.whl
runs pip-wheel

pip_in pip-git install "git+file://$root"
runs pip-git
