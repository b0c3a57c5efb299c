# Sourced by the other scripts: sets $root and $venv, and installs the project when pyproject.toml has changed.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv
unset PYTHONDONTWRITEBYTECODE  # the install leaves compiling to the first import, which must keep it

install_project() {  # $1: the extra to install, or "base"
    local stamp=$venv/installed-$1 wanted target=$root python
    wanted="$root $(cksum <"$root/pyproject.toml")"
    [ -f "$stamp" ] && [ "$(<"$stamp")" = "$wanted" ] && return
    if [ ! -x "$venv/bin/pip" ]; then
        for python in ${PYTHON:-python3.11 python3 python} ""; do
            [ -n "$python" ] || { echo "linksim needs Python 3.11 or later; set PYTHON to its path" >&2; exit 2; }
            "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && break
        done
        "$python" -m venv "$venv"
    fi
    [ "$1" = base ] || target="$root[$1]"
    echo "Installing linksim into $venv (a few minutes, once)" >&2
    # Compiling all of TensorFlow to bytecode would take minutes; Python compiles what it imports.
    "$venv/bin/python" -m pip install --no-compile --quiet --disable-pip-version-check --editable "$target" >&2
    echo "$wanted" | tee "$venv/installed-base" >"$stamp"
}
