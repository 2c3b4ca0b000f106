# shellcheck shell=bash
# What the other scripts share. Everything here writes to standard error only.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$root/build

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Installs whichever of the named Debian packages are missing.
need() {
    local missing=() package installed
    installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null || true)
    for package in "$@"; do
        [[ $'\n'$installed$'\n' == *$'\n'"installed $package"$'\n'* ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ! command -v apt-get >/dev/null; then
        echo "This is not Debian; assuming that the likes of these are installed: ${missing[*]}" >&2
        return 0
    fi
    echo "Installing ${missing[*]}" >&2
    # One unreachable source among several need not stop the install.
    as_root apt-get update -qq >&2 </dev/null || true
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2 </dev/null
}

# Installs the packages of the named groups in scripts/packages.txt.
need_groups() {
    local group packages=()
    for group in "$@"; do
        mapfile -t -O "${#packages[@]}" packages < <(awk -v group="$group" '$1 == group { print $2 }' "$root/scripts/packages.txt")
    done
    need "${packages[@]}"
}

# configure FOLDER [CMAKE ARGUMENTS]
configure() {
    local folder=$1 log
    shift
    if [[ ! -f $folder/build.ninja ]]; then
        set -- -G Ninja -DCMAKE_C_COMPILER=clang-19 -DCMAKE_CXX_COMPILER=clang++-19 \
            -DCMAKE_CXX_COMPILER_LAUNCHER=ccache "$@"
        # Left by a plain `cmake -B build`, with another generator: keep its choices.
        [[ ! -f $folder/Makefile ]] || shift 5
    fi
    log=$(cmake -S "$root" -B "$folder" "$@" 2>&1) || { echo "$log" >&2; return 1; }
}

# compile FOLDER [TARGET...]
compile() {
    local folder=$1
    shift
    CCACHE_BASEDIR=$root CCACHE_NOHASHDIR=1 CCACHE_SLOPPINESS=${CCACHE_SLOPPINESS:-pch_defines,time_macros} \
        cmake --build "$folder" --parallel "$(nproc)" ${1:+--target "$@"} >&2 </dev/null
}

# Puts the Python tools of scripts/requirements.txt on the PATH, from an environment under build/.
need_python() {
    local venv=$build/venv wanted=$root/scripts/requirements.txt
    if ! cmp -s "$wanted" "$venv/requirements.txt"; then
        /usr/bin/python3 -m venv "$venv" >&2
        "$venv/bin/pip" install -q --disable-pip-version-check -r "$wanted" >&2
        cp "$wanted" "$venv/requirements.txt"
    fi
    PATH=$venv/bin:$PATH
}
