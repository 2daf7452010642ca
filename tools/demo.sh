#!/usr/bin/env bash
# Compresses a BAM, restores it, checks the result, and shows the archive's size beside BAM and CRAM.
#   demo.sh RANSACK [BAM]       with no BAM, a simulated one
set -euo pipefail

if (($# < 1 || $# > 2)); then
    echo "usage: demo.sh RANSACK [BAM]" >&2
    exit 2
fi
ransack=$(realpath "$1")
tools=$(dirname "$(realpath "$0")")
if (($# == 2)) && [[ ! -f $2 || $(gzip -dc <"$2" 2>/dev/null | head -c 3 | tr -d '\0') != BAM ]]; then
    echo "demo.sh: $2 is not a BAM file" >&2
    exit 1
fi

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
if (($# == 2)); then ln -s "$(realpath -- "$2")" "$work/sample.bam"; fi
cd "$work"

show() {
    printf '\n$ ransack %s\n' "$*"
    "$ransack" "$@"
}

row() {
    local bytes
    bytes=$(stat -Lc %s "$2")
    printf '  %-28s %14d %7d%%   %s\n' "$1" "$bytes" $(((100 * bytes + bam_bytes / 2) / bam_bytes)) "$3"
}

if (($# == 2)); then
    echo "Working in $work, where sample.bam is a link to $2."
else
    echo "Simulating 100,000 reads. Real data compresses differently: try make demo BAM=yours.bam"
    python3 "$tools/sample.py" --fasta ref.fa | samtools view --no-PG -b -o sample.bam -
fi
bam_bytes=$(stat -Lc %s sample.bam)

show compress sample.bam
show info sample.rsk
show decompress -o restored.bam sample.rsk
cmp <(gzip -dc <sample.bam) <(gzip -dc <restored.bam)
echo "gzip and cmp find the same bytes in restored.bam as in sample.bam."
rm restored.bam
show verify sample.rsk sample.bam
show compress -q -o sample.cram sample.bam || echo "CRAM cannot hold this file."
if [[ -f ref.fa ]]; then show compress -q -T ref.fa -o with-reference.cram sample.bam; fi

printf '\n  %-28s %14s %8s   %s\n' format bytes 'of BAM' 'gives back the same bytes'
row BAM sample.bam yes
if [[ -f sample.cram ]]; then row 'CRAM 3.1, no reference' sample.cram no; fi
if [[ -f ref.fa ]]; then row 'CRAM 3.1, reference apart' with-reference.cram no; fi
row 'Ransack, no reference' sample.rsk yes
