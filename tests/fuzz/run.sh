#!/usr/bin/env bash
# Runs one libFuzzer target. Its corpus, its log and any input that fails are kept beside it.
#   run.sh FUZZER SEEDS [LIBFUZZER_OPTION...]
set -euo pipefail
fuzzer=$1 seeds=$2
shift 2
name=$(basename "$fuzzer")
export RANSACK_REFERENCE=$seeds/reference.fa

corpora=("$fuzzer.corpus")
mkdir -p "${corpora[0]}"
if [[ -d $seeds/$name ]]; then corpora+=("$seeds/$name"); else corpora+=("$seeds/common"); fi
if [[ -d test-data/fuzz/$name ]]; then corpora+=("test-data/fuzz/$name"); fi

if ! "$fuzzer" -artifact_prefix="$fuzzer-" -max_len=65536 -timeout=60 "$@" "${corpora[@]}" >"$fuzzer.log" 2>&1; then
    tail -n 60 "$fuzzer.log"
    exit 1
fi
echo "         $name: $(grep -E '^Done' "$fuzzer.log"), $(grep -oE 'cov: [0-9]+' "$fuzzer.log" | tail -n 1)"
