# Shared by scripts/demo and scripts/test, which source it from the project's root.
#   PYTHON   the interpreter to build the environment with (default: the first 3.11+ found)
#   VERSIONS newest (default): whatever pip takes. oldest: the lower bounds in pyproject.toml
#   VENV     where the environment lives (default: .venv, or .venv-oldest)
#   QT       pyqt6, pyside6 or pyqt5 (default: pyqt6, or with the oldest versions pyqt5)

VERSIONS=${VERSIONS:-newest}
case $VERSIONS in
    newest) VENV=${VENV:-.venv} QT=${QT:-pyqt6} ;;
    oldest) VENV=${VENV:-.venv-oldest} QT=${QT:-pyqt5} ;;
    *) echo "Error: VERSIONS is oldest or newest, not $VERSIONS." >&2; exit 1 ;;
esac

# What Qt's X11 plugin and napari's OpenGL canvas load.
QT_LIBRARIES="libdbus-1-3 libegl1 libfontconfig1 libgl1 libgl1-mesa-dri libglib2.0-0 libglx-mesa0
    libx11-xcb1 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0
    libxcb-render-util0 libxcb-shape0 libxcb-xfixes0 libxcb-xinerama0 libxkbcommon-x11-0
    fonts-dejavu-core"

say() { printf '==> %s\n' "$*" >&2; }
fail() { printf 'Error: %s\n' "$*" >&2; exit 1; }

is_linux() { [ "$(uname -s)" = Linux ]; }
has_display() { ! is_linux || [ -n "${DISPLAY:-}${WAYLAND_DISPLAY:-}" ]; }

# Install those of the named Debian packages that are missing. Other systems are left alone.
install_system_packages() {
    command -v apt-get >/dev/null && command -v dpkg-query >/dev/null || return 0
    local package missing=() sudo=()
    for package in "$@"; do
        # Newer releases add "t64" to some names.
        dpkg-query -W -f '${db:Status-Status}\n' "$package" "${package}t64" 2>/dev/null |
            grep -x installed >/dev/null || [ "${PIPESTATUS[1]}" = 0 ] || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    if [ "$(id -u)" != 0 ]; then
        command -v sudo >/dev/null || fail "ask an administrator to run: apt-get install ${missing[*]}"
        sudo=(sudo)
    fi
    say "Installing system packages with apt-get: ${missing[*]}"
    "${sudo[@]}" apt-get update -qq
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq --no-install-recommends "${missing[@]}" >/dev/null
}

find_python() {
    local candidate
    for candidate in ${PYTHON:+"$PYTHON"} python3 python python3.{11,12,13,14}; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    fail "Python 3.11 or later is needed. Install it, or name it with PYTHON=/path/to/python."
}

# Create the environment if need be, install the project with the given extras, and activate it.
prepare_environment() {
    local python bin=bin extras="$QT${1:+,$1}"
    case $(uname -s) in MINGW* | MSYS*) bin=Scripts ;; esac
    if ! "$VENV/$bin/python" -m pip --version >/dev/null 2>&1; then
        python=$(find_python)
        "$python" -c 'import ensurepip' 2>/dev/null || install_system_packages python3-venv
        say "Creating an environment in $VENV"
        "$python" -m venv "$VENV"
    fi
    PATH="$(cd "$VENV/$bin" && pwd):$PATH"
    export QT_API=$QT PYTEST_QT_API=$QT
    unset PYTHONDONTWRITEBYTECODE # pip compiles nothing below, so first use must

    local stamp="$VENV/installed-$extras" wanted pins=$VENV/pins.txt
    wanted="$PWD $VERSIONS $(cksum <pyproject.toml)"
    if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ]; then
        say "Installing napari-aniso[$extras] into $VENV (a few minutes, the first time)"
        if [ "$VERSIONS" = oldest ]; then python scripts/oldest_versions.py; fi >"$pins"
        # Compiling every module of every dependency would take longer than the rest.
        python -m pip install -qq --disable-pip-version-check --no-compile -c "$pins" -e ".[$extras]"
        echo "$wanted" >"$stamp"
    fi
}

on_virtual_display() {
    command -v xvfb-run >/dev/null || fail "install Xvfb, which provides the virtual display."
    env -u WAYLAND_DISPLAY QT_QPA_PLATFORM=xcb \
        xvfb-run --auto-servernum --server-args "-screen 0 1920x1200x24" "$@"
}
