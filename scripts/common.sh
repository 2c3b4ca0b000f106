# shellcheck shell=bash
# What the other scripts share. Everything here writes to standard error only.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$root/build

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Prints those of the named Debian packages that are not installed.
missing_packages() {
    local package installed
    installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null || true)
    for package in "$@"; do
        [[ $'\n'$installed$'\n' == *$'\n'"installed $package"$'\n'* ]] || echo "$package"
    done
}

# Prints the packages of the named groups in scripts/packages.txt.
packages_of() {
    local group
    for group in "$@"; do awk -v group="$group" '$1 == group { print $2 }' "$root/scripts/packages.txt"; done
}

# Debian's own packages serve where they are known to, if they are there or can be installed. A build keeps its choice.
usual_packages() {
    # shellcheck disable=SC2046
    if [[ ! -d $build/conda ]] && grep -qsE '^VERSION_CODENAME=(bookworm|trixie)$' /etc/os-release &&
        { ((EUID == 0)) || command -v sudo >/dev/null || [[ -z $(missing_packages $(packages_of build)) ]]; }; then
        echo apt
    else
        echo conda
    fi
}
export ODEC_PACKAGES=${ODEC_PACKAGES:-$(usual_packages)}

# Runs apt-get, and waits while another program, such as an unattended upgrade, holds one of its locks.
patient_apt() {
    local log
    until log=$(as_root env DEBIAN_FRONTEND=noninteractive LC_ALL=C apt-get -y -qq "$@" 2>&1 </dev/null); do
        # apt's own DPkg::Lock::Timeout does not cover the locks of its lists and downloads.
        if [[ $log != *"Could not get lock"* ]]; then
            echo "$log" >&2
            return 1
        fi
        grep -m1 "Could not get lock" <<<"$log" | sed 's/^E: /Waiting for apt. /' >&2
        sleep 5
    done
}

# Installs whichever of the named Debian packages are missing.
need() {
    local missing
    if [[ $ODEC_PACKAGES != apt ]]; then
        echo "This needs Debian 12 or 13, for the packages $*" >&2
        return 1
    fi
    mapfile -t missing < <(missing_packages "$@")
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}" >&2
    # One unreachable source among several need not stop the install.
    patient_apt update || true
    patient_apt install --no-install-recommends "${missing[@]}"
}

# Puts the environment of scripts/environment.yml on the PATH, from build/conda.
need_conda() {
    local prefix=$build/conda wanted=$root/scripts/environment.yml tool
    if ! cmp -s "$wanted" "$prefix/environment.yml"; then
        if ! tool=$(type -P micromamba || type -P mamba || type -P conda); then
            echo "Without Debian 12 or 13 and the right to install there, odec takes its packages from conda-forge." \
                "Put micromamba, mamba or conda on the PATH; micromamba is one file, and needs no root." >&2
            return 1
        fi
        echo "Installing conda-forge's packages in $prefix" >&2
        rm -rf "$prefix"
        "$tool" env create --quiet --yes --prefix "$prefix" --file "$wanted" >&2 </dev/null
        cp "$wanted" "$prefix/environment.yml"
    fi
    export PATH=$prefix/bin:$PATH CMAKE_PREFIX_PATH=$prefix
}

# Installs what the named groups of scripts/packages.txt need. The conda-forge environment holds `build` and `test`.
need_groups() {
    local group groups=()
    for group in "$@"; do
        if [[ $ODEC_PACKAGES == conda && $group =~ ^(build|test)$ ]]; then need_conda; else groups+=("$group"); fi
    done
    # shellcheck disable=SC2046
    ((${#groups[@]} == 0)) || need $(packages_of "${groups[@]}")
}

if [[ $ODEC_PACKAGES == conda ]]; then
    clang=clang clangxx=clang++ python=$build/conda/bin/python3
else
    clang=clang-19 clangxx=clang++-19 python=/usr/bin/python3
fi

# configure FOLDER [CMAKE ARGUMENTS]
configure() {
    local folder=$1 log
    shift
    if [[ ! -f $folder/build.ninja ]]; then
        set -- -G Ninja -DCMAKE_C_COMPILER=$clang -DCMAKE_CXX_COMPILER=$clangxx -DCMAKE_CXX_COMPILER_LAUNCHER=ccache "$@"
        # Left by a plain `cmake -B build`, with another generator: keep its choices.
        [[ ! -f $folder/Makefile ]] || shift 5
    fi
    log=$(cmake -S "$root" -B "$folder" "$@" 2>&1) || { echo "$log" >&2; return 1; }
}

# compile FOLDER [TARGET...]
compile() {
    local folder=$1
    shift
    CCACHE_BASEDIR=$root CCACHE_NOHASHDIR=1 cmake --build "$folder" --parallel "$(nproc)" ${1:+--target "$@"} >&2 </dev/null
}

# Puts the Python tools of scripts/requirements.txt on the PATH, from an environment under build/.
need_python() {
    local venv=$build/venv wanted=$root/scripts/requirements.txt
    if ! cmp -s "$wanted" "$venv/requirements.txt"; then
        "$python" -m venv "$venv" >&2
        "$venv/bin/pip" install -q --disable-pip-version-check -r "$wanted" >&2
        # FMPy brings a CMake, which would hide the one that has configured the build.
        "$venv/bin/pip" uninstall -q -y cmake >&2
        cp "$wanted" "$venv/requirements.txt"
    fi
    PATH=$venv/bin:$PATH
}
