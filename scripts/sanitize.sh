#!/bin/sh
# Run the engine's tests on a copy of the package whose kernel is built with GCC's address and
# undefined-behaviour sanitizers. The argument is a Python that has the test tools.
set -eu
python=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
cp -R ktile tests pyproject.toml "$copy"
cd "$copy"
rm -f ktile/shuffle/*.so
gcc -O1 -g -shared -fPIC -Wall -Wextra -Werror -fsanitize=address,undefined -fno-sanitize-recover=all \
    -I"$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')" \
    ktile/shuffle/kernel.c -o ktile/shuffle/_kernel.abi3.so
LD_PRELOAD=$(gcc -print-file-name=libasan.so) ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc \
    "$python" -m pytest -q --capture=sys tests/shuffle tests/pictures/test_resampling.py \
    -k 'not small_ranks'
