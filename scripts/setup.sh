# Sourced by the other scripts: sets $root, makes .venv from the lock file and puts it on PATH.
set -euo pipefail
unset PYTHONDONTWRITEBYTECODE # or every new process compiles the source again
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# The tests of what needs no window.
WINDOWLESS_TESTS=$(cd "$root" && echo tests/{core,io,recipe,study,released,test_cli.py})

# What Qt and OpenGL need on Debian and Ubuntu.
QT_PACKAGES="libgl1 libgl1-mesa-dri libegl1 libglx-mesa0 libglib2.0-0 libdbus-1-3 libfontconfig1
  libxkbcommon-x11-0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0 libxcb-render-util0
  libxcb-xinerama0 libxcb-xfixes0 libxcb-cursor0 libxcb-shape0 fonts-dejavu-core"

# Installs the missing ones as root; otherwise prints the command, and fails.
need_packages() {
  command -v dpkg-query >/dev/null || return 0
  local missing=() package
  for package in "$@"; do
    # Newer releases add "t64" to some names.
    [[ $(dpkg-query -W -f='${Status}' "$package" "${package}t64" 2>/dev/null) == *"ok installed"* ]] ||
      missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  if [ "$(id -u)" -ne 0 ]; then
    echo "System packages are missing. Install them with:" >&2
    echo "  sudo apt-get update && sudo apt-get install ${missing[*]}" >&2
    return 1
  fi
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

# Installs the project with some extras into .venv.
install_project() {
  export PATH="$root/.venv/bin:$PATH"
  unless_current "$root/.venv/installed-$1" fill_venv "$1"
}

fill_venv() {
  local python=${PYTHON:-python3}
  if [ ! -x "$root/.venv/bin/pip" ]; then
    if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
      echo "Python 3.11 or later is needed. Name one with PYTHON=python3.12 $0" >&2
      return 1
    fi
    "$python" -c 'import ensurepip' 2>/dev/null || need_packages python3-venv
    "$python" -m venv "$root/.venv"
  fi
  echo "Installing into .venv; the first time takes a few minutes." >&2
  (cd "$root" && pip install --quiet --constraint requirements.lock --editable ".[$1]")
}

need_programs() {
  local program
  for program in "$@"; do
    command -v "$program" >/dev/null || { echo "$0 needs $program on the PATH." >&2 && return 1; }
  done
}

# Runs a command, unless the stamp shows that it was run for these requirements and this checkout.
unless_current() {
  local stamp=$1 state
  state=$(cksum "$root"/{pyproject.toml,requirements.lock,napari.yaml})
  [ "$(cat "$stamp" 2>/dev/null)" != "$state" ] || return 0
  "${@:2}"
  echo "$state" >"$stamp"
}

# Runs a command on a virtual screen, where the system has those.
on_virtual_screen() {
  if [ "$(uname)" = Linux ]; then
    QT_QPA_PLATFORM=xcb xvfb-run --auto-servernum --server-args="-screen 0 1600x1000x24" "$@"
  else
    "$@"
  fi
}
