#!/usr/bin/env bash
# Replays a corpus, and checks its coverage against CORPUS.coverage or records it there.
#
#     VENNFUZZ=PROGRAM regress.sh check|record CORPUS LIBRARY [PROGRAM_BUILT_WITH_reached.c]
set -euo pipefail
export LC_ALL=C
mode=$1 corpus=$2 library=$3 tracer=${4:-}
record=$corpus.coverage

fail() {
    echo "$corpus: $*" >&2
    exit 1
}

field() { sed -n "s/^$1: //p" "$record"; }

if ! summary=$("$VENNFUZZ" replay --json -t 10000 "$corpus" -- "$library"); then
    "$VENNFUZZ" replay -t 10000 "$corpus" -- "$library" >&2 || true
    fail "a file crashes or hangs, or the replay failed"
fi
number() { grep -m 1 -oE "\"$1\": *[0-9]+" <<<"$summary" | sed -n '1s/.*: *//p'; }
edges=$(number edges)
# What tells one build from another: its size, and its compilers as they name themselves in it.
built="$(uname -m); $(number instrumented_edges) edges;$(readelf -p .comment "$library" | sed -n 's/^ *\[ *[0-9a-f]*\] */ /p' | sort | tr '\n' ';')"
functions=
if [[ -n $tracer ]]; then
    addresses=$("$tracer" "$corpus"/* 3>&1 >/dev/null | sort)
    # Names that begin with _ come from the system's headers, which differ between machines.
    functions=$(nm --defined-only "$tracer" | sort | join - <(echo "$addresses") |
        awk '$2 ~ /^[tT]$/ && $3 !~ /^_/ { print $3 }' | sort -u)
fi

if [[ $mode == record ]]; then
    {
        printf 'version: 1\nbuilt: %s\nedges: %s\n' "$built" "$edges"
        [[ -z $functions ]] || echo "functions: $(paste -s -d ' ' <<<"$functions")"
    } >"$record"
fi
[[ -f $record ]] || fail "there is no $record; run \`make corpora-record\`"

lost=$(comm -23 <(field functions | tr ' ' '\n') <(echo "$functions") | paste -s -d ' ')
[[ -z $lost ]] || fail "lost coverage: no file reaches $lost"
# Each build has its own edges. Even in one, a few hang on where things lie in memory.
if [[ $built == "$(field built)" ]]; then
    floor=$(($(field edges) - $(field edges) / 200))
elif [[ -z $(field functions) ]]; then
    floor=$(($(field edges) * 3 / 4))
else
    floor=0
fi
((edges >= floor)) || fail "lost coverage: $edges edges, where $(field edges) were recorded"
echo "$corpus: ok, $edges edges${functions:+, $(wc -l <<<"$functions") functions}"
