#!/bin/sh
# Sweep t and the seed, and print one JSON line per sample:
#   sh scripts/sweep.sh > sweep.jsonl
#   jq -r '[.t, .seed, .interactions] | @csv' sweep.jsonl
set -eu
for t in 0 0.2 1 5 inf; do
    for seed in 1 2 3; do
        "${KTILE:-ktile}" sample --rank "${RANK:-128}" --colors 2 --t "$t" --seed "$seed" --json --quiet
    done
done
