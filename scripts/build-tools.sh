#!/bin/sh
# HiGHS is built with cmake, and its Rust bindings with libclang. This fetches whichever of the two
# is missing into .tools/, without root, and points cargo at it through .cargo/config.toml.
set -eu
cd "$(dirname "$0")/.."

python=${PYTHON:-python3}
config=.cargo/config.toml
cmake=.tools/cmake/cmake/data/bin/cmake
libclang=.tools/libclang/clang/native
mark='# Written by scripts/build-tools.sh.'

need() {
    command -v "$1" >/dev/null 2>&1 || { echo "error: $1 was not found; $2" >&2; exit 1; }
}

has_cmake() {
    # HiGHS needs version 3.15.
    "${CMAKE:-cmake}" --version 2>/dev/null |
        awk 'NR == 1 { split($3, v, "."); ok = v[1] > 3 || (v[1] == 3 && v[2] >= 15) } END { exit !ok }'
}

has_libclang() {
    [ -z "${LIBCLANG_PATH:-}" ] || return 0
    # libclang-cpp is another library, so the name must go on with a version or the extension.
    for file in /usr/lib*/libclang.so* /usr/lib*/*/libclang.so* /usr/lib*/*/libclang-[0-9]*.so* \
        /usr/lib*/llvm*/lib/libclang.so* /Library/Developer/CommandLineTools/usr/lib/libclang.dylib; do
        [ ! -e "$file" ] || return 0
    done
    return 1
}

# fetch PACKAGE VERSIONS PATH: unless PATH is there already. A download that is cut short leaves
# no folder that looks whole.
fetch() {
    [ ! -e "$3" ] || return 0
    need "$python" "it is needed to fetch $1"
    echo "Fetching $1 into .tools/" >&2
    rm -rf .tools/partial ".tools/$1"
    if "$python" -m pip --version >/dev/null 2>&1; then
        "$python" -m pip install --quiet --target .tools/partial "$1$2"
    else
        "$python" -m venv .tools/venv ||
            { echo "error: $python has neither pip nor venv; install one of them, or $1 itself" >&2; exit 1; }
        .tools/venv/bin/python -m pip install --quiet --target .tools/partial "$1$2"
    fi
    mv .tools/partial ".tools/$1"
}

need cargo "install Rust from https://rustup.rs"
need "${CXX:-c++}" "install a C++ compiler"

settings=
if ! has_cmake; then
    fetch cmake '>=3.15,<5' "$cmake"
    settings="$settings
CMAKE = { value = \"$cmake\", relative = true }"
fi
if ! has_libclang; then
    fetch libclang '>=16' "$libclang"
    settings="$settings
LIBCLANG_PATH = { value = \"$libclang\", relative = true }"
fi
[ -n "$settings" ] || exit 0

if [ -f "$config" ] && [ "$(head -n 1 "$config")" != "$mark" ]; then
    grep -q '\.tools/' "$config" && exit 0
    echo "error: $config is your own, so it was left alone; add to its [env] table:$settings" >&2
    exit 1
fi
mkdir -p .cargo
printf '%s\n[env]%s\n' "$mark" "$settings" >"$config"
