#!/usr/bin/env bash
# Fuzzes libpng with vennfuzz and with AFL++ and cmplog, from one seed, and counts the edges of
# both corpora on the same build.
set -euo pipefail
vennfuzz=$1 target=$2 seconds=$3
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
export AFL_QUIET=1 AFL_NO_UI=1 AFL_SKIP_CPUFREQ=1 AFL_NO_AFFINITY=1 AFL_I_DONT_CARE_ABOUT_MISSING_CRASHES=1

edges() {
    afl-showmap -q -C -e -i "$1" -o "$work/edges" -- "$target.afl" >/dev/null
    wc -l < "$work/edges"
}

"$vennfuzz" sample png_file --measure balanced --require colour_image -n 1 --seed 1 -o "$work/seed" 2>/dev/null
# A campaign exits with 1 when it has saved a crash.
"$vennfuzz" fuzz png_file -i "$work/seed" -V "$seconds" -o "$work/ours" -- "$target.so" >&2 || [[ $? == 1 ]]
afl-fuzz -i "$work/seed" -V "$seconds" -o "$work/theirs" -c "$target.cmplog" -- "$target.afl" >/dev/null
ours=$(edges "$work/ours/default/queue")
theirs=$(edges "$work/theirs/default/queue")
echo "| Seed | vennfuzz | AFL++ with cmplog | Ratio |"
echo "| --- | --- | --- | --- |"
echo "| $(edges "$work/seed") | $ours | $theirs | $(awk "BEGIN { printf \"%.2f\", $ours / $theirs }") |"
