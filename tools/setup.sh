# Finds or installs what ./run and .ci/run need. Source it from bash.

CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/ample-qgis

say() { printf '%s\n' "$*" >&2; }
die() { say "$*"; exit 1; }

# Install those of these Debian packages that are missing. Elsewhere, do nothing.
apt_install() {
    command -v apt-get >/dev/null || return 0
    local package missing=() offered=() as_root=()
    for package; do
        [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *"ok installed" ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    say "Installing with apt-get: ${missing[*]}"
    if ((EUID != 0)); then
        command -v sudo >/dev/null || die "That needs root, and there is no sudo. Install them as root, then try again."
        say "That needs root, so sudo may ask for your password."
        as_root=(sudo)
    fi
    ${as_root[@]+"${as_root[@]}"} apt-get update -qq >&2 || say "Going on with the package lists that are there."
    for package in "${missing[@]}"; do
        if apt-cache show "$package" 2>/dev/null | grep '^Version' >/dev/null; then
            offered+=("$package")
        else
            say "This release has no package $package."
        fi
    done
    ((${#offered[@]})) || return 0
    ${as_root[@]+"${as_root[@]}"} env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -q --no-install-recommends "${offered[@]}" >&2
}

# Does $PYTHON have this module? It is not imported, which would take seconds.
has_module() {
    "$PYTHON" -c 'import importlib.util, sys; sys.exit(not importlib.util.find_spec(sys.argv[1]))' "$1" 2>/dev/null
}

# Set PYTHON to one that has QGIS: an active conda environment's, else the PATH's, else the system's.
find_qgis() {
    local name
    for name in ${CONDA_PREFIX:+"$CONDA_PREFIX/bin/python3"} python3 /usr/bin/python3; do
        # Through sys.executable, since the name may be a shim.
        PYTHON=$("$name" -c 'import sys; print(sys.executable)' 2>/dev/null) && has_module qgis && return 0
    done
    return 1
}

is_system_python() { [[ $("$PYTHON" -c 'import sys; print(sys.base_prefix)') == /usr ]]; }

# QGIS takes its Python from the first python3 on the PATH, and fails if that is pyenv's or another's.
put_python_first() { PATH=$(dirname "$PYTHON"):$PATH; }

use_qgis() {
    if ! find_qgis; then
        command -v apt-get >/dev/null ||
            die "No Python with QGIS was found. Install QGIS 3.22 or newer, or activate a conda environment with it."
        say "QGIS was not found, so it will be installed now (about 500 MB to download, 2 GB on disk)."
        apt_install qgis python3-qgis python3-gdal python3-numpy fonts-dejavu-core
        find_qgis || die "QGIS could not be installed. On Ubuntu, enable the 'universe' repository and try again."
    fi
    put_python_first
    # An absent qgis_process is part of the package qgis, and without a font a picture has no text.
    if is_system_python; then
        command -v qgis_process >/dev/null || apt_install qgis
        has_module charset_normalizer && has_module dateutil || apt_install python3-charset-normalizer python3-dateutil
        [[ -n $(find /usr/share/fonts -name '*.[ot]tf' -print -quit 2>/dev/null) ]] || apt_install fonts-dejavu-core
    fi
}

# use_venv NAME [OPTION...]: switch PYTHON to a virtual environment in the cache, so that pip leaves it alone.
use_venv() {
    local venv
    venv=$CACHE/$1-$("$PYTHON" -c 'import sys, zlib; print(zlib.crc32(f"{sys.base_prefix}{sys.version}".encode()))')
    if [[ ! -x $venv/bin/pip ]]; then
        has_module ensurepip || apt_install python3-venv
        say "Making a virtual environment in $venv"
        "$PYTHON" -m venv --clear "${@:2}" "$venv"
    fi
    VENV=$venv PYTHON=$venv/bin/python3
    put_python_first
}

# Install into that environment, unless this very list was installed before.
pip_install() {
    local record=$VENV/installed.txt
    grep -qxF -- "$*" "$record" 2>/dev/null && return 0
    say "Installing with pip, into $VENV: $*"
    "$PYTHON" -m pip install -q --disable-pip-version-check "$@" >&2
    printf '%s\n' "$*" >>"$record"
}

# QGIS with the packages that the plugin can use.
use_qgis_with_extras() {
    use_qgis
    if is_system_python; then
        apt_install gdal-bin python3-scipy python3-sklearn python3-matplotlib python3-distributed
    fi
    use_venv qgis --system-site-packages
    local pair missing=()
    for pair in scipy:scipy sklearn:scikit-learn matplotlib:matplotlib distributed:distributed \
        charset_normalizer:charset-normalizer dateutil:python-dateutil; do
        has_module "${pair%:*}" || missing+=("${pair#*:}")
    done
    ((${#missing[@]})) || return 0
    # GDAL is built for this NumPy, and another breaks it.
    pip_install "${missing[@]}" "numpy==$("$PYTHON" -c 'import numpy; print(numpy.__version__)')"
}
