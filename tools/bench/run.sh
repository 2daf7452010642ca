#!/usr/bin/env bash
# Runs the benchmarks one after another, and leaves their results in BUILD/bench.
#   run.sh BUILD BAM [REFERENCE]
set -euo pipefail
build=$1 bam=$2 reference=${3:-}
here=$(dirname "$0")
out=$build/bench
export PYTHONDONTWRITEBYTECODE=1 REF_PATH=/nonexistent HTS_PATH=/nonexistent

# The first 3 MB of a SAM column, with or without its newlines. Closing the pipe early is no error.
column() {
    (
        set +o pipefail
        "$build/bin/ransack" columns -q -c "$1" "$bam" | tr -d "$2" | head -c 3000000 >"$out/$1"
    )
}

{
    printf '## Whole files\n\n'
    python3 "$here/formats.py" --ransack "$build/bin/ransack" --json "$out/formats.json" \
        ${reference:+--reference "$reference"} -- "$bam"
    printf '## Threads and regions\n\n'
    python3 "$here/scaling.py" --ransack "$build/bin/ransack" -- "$bam"
    printf '## The plugin, the mount and the server\n\n'
    python3 "$here/access.py" --ransack "$build/bin/ransack" -- "$bam"
    printf '## Restoring BAM\n\n'
    python3 "$here/restoring.py" --ransack "$build/bin/ransack" -- "$bam"
    printf '## Codecs\n\n'
    column QUAL '\n'
    column SEQ '\n'
    column QNAME ''
    "$out/codecs" "$out/QUAL" "$out/SEQ" "$out/QNAME"
} | tee "$out/report.md"
python3 "$here/chart.py" "$out/formats.json" >"$out/chart.svg"
printf '\nThe report is %s, and the chart %s.\n' "$out/report.md" "$out/chart.svg"
