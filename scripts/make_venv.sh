#!/bin/sh
# Usage: make_venv.sh FOLDER [PYTHON]
# Leave a virtual environment with Python 3.11+ and pip in FOLDER, or say what to install.
set -eu
venv=$1
chosen=${2:-}

fail() {
    echo "$1" >&2
    exit 1
}

# Whether the Python $1 is new enough, and has the module $2.
suits() {
    "$1" -c "import sys, $2; sys.exit(sys.version_info < (3, 11))" >/dev/null 2>&1
}

# The usual names, and then every python3.N on the PATH, such as Homebrew's beside macOS's own.
candidates() {
    printf '%s\n' python3 python
    printf '%s\n' "$PATH" | tr : '\n' | while read -r folder; do
        printf '%s\n' "$folder"/python3.[1-9][0-9]
    done
}

first_suitable() {
    candidates | while read -r python; do
        if suits "$python" ensurepip </dev/null; then
            printf '%s\n' "$python"
            break
        fi
    done 2>/dev/null
}

if suits "$venv/bin/python" pip; then
    exit 0
fi
# An environment that uv made is sound, and only lacks pip.
if suits "$venv/bin/python" ensurepip; then
    exec "$venv/bin/python" -m ensurepip --default-pip
fi

if [ -n "$chosen" ]; then
    suits "$chosen" ensurepip || fail "PYTHON=$chosen is not Python 3.11 or newer with venv."
    set -- "$chosen" -m venv
elif python=$(first_suitable) && [ -n "$python" ]; then
    set -- "$python" -m venv
elif command -v uv >/dev/null; then
    set -- uv venv --quiet --seed --python '>=3.11' # which fetches a Python if it must
elif suits python3 sys; then
    fail "python3 lacks its venv module: install it (apt install python3-venv), and try again."
else
    fail "ktile needs Python 3.11 or newer: install it (macOS: brew install python) or uv, and try again."
fi

# .venv is ours to replace. Any other folder may hold someone's work.
if [ "$venv" = .venv ]; then
    rm -rf .venv
elif [ -e "$venv" ]; then
    fail "$venv has no Python 3.11 or newer with pip: remove it, or choose another VENV."
fi

trap 'rm -rf "$venv"' EXIT
trap 'exit 1' HUP INT TERM
"$@" "$venv"
trap - EXIT
