#!/usr/bin/env bash
# Installs the Debian or Ubuntu packages that the given make goals need and that are missing.
#   deps.sh [GOAL...]       with none, those of `test`
set -euo pipefail

build=(g++ make libhts-dev zlib1g-dev libdeflate-dev libzstd-dev libxxhash-dev libcli11-dev nlohmann-json3-dev
    libfuse3-dev libmicrohttpd-dev)
portable=(libhtscodecs-dev libbz2-dev liblzma-dev)
testing=("${portable[@]}" libgtest-dev samtools bcftools python3-pysam python3-pytest snakemake
    cmake pkg-config git dpkg-dev man-db strace fuse3 openssl)

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

installed() {
    dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null | grep -qx installed
}

install() {
    local missing=() package
    for package in "$@"; do
        installed "$package" || missing+=("$package")
    done
    ((${#missing[@]} > 0)) || return 0
    echo "Installing ${missing[*]}"
    as_root apt-get -qq update
    as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends "${missing[@]}"
}

# Debian packs clang's sanitizer runtimes apart from clang; older Ubuntu does not.
sanitizer_runtime() {
    if [[ -n $(apt-cache show libclang-rt-dev 2>/dev/null) ]]; then echo libclang-rt-dev; else echo clang; fi
}

if ! command -v apt-get >/dev/null; then
    echo "deps.sh knows Debian and Ubuntu only. Install your system's equivalents of: ${build[*]}" >&2
    exit 1
fi

wanted=("${build[@]}")
for goal in "${@:-test}"; do
    case $goal in
        demo) wanted+=(samtools python3) ;;
        portable) wanted+=("${portable[@]}") ;;
        test)
            wanted+=("${testing[@]}")
            PATH=$PATH:/usr/sbin command -v nginx >/dev/null || wanted+=(nginx-light)
            ;;
        slurm-tests) wanted+=(samtools python3-pytest snakemake slurm-wlm munge) ;;
        client-tests)
            wanted+=(samtools python3-pytest fuse3 picard-tools libhtsjdk-java default-jdk-headless mosdepth chromium sambamba)
            command -v npm >/dev/null || wanted+=(nodejs npm)
            ;;
        deb) wanted+=(dpkg-dev) ;;
        bench) wanted+=(libbenchmark-dev libhtscodecs-dev samtools bcftools python3 time fuse3) ;;
        fuzz | *san-tests) wanted+=(clang libgtest-dev libhtscodecs-dev python3-pytest fuse3) ;;
        lint)
            wanted+=(clang-format clang-tidy shellcheck mypy libgtest-dev libbenchmark-dev libhtscodecs-dev)
            [[ $(uname -m) == aarch64 ]] || wanted+=(g++-aarch64-linux-gnu)
            command -v npm >/dev/null || wanted+=(nodejs npm)
            ;;
        aarch64-tests) wanted+=(g++-aarch64-linux-gnu qemu-user googletest python3) ;;
    esac
done
install "${wanted[@]}"
if [[ " ${wanted[*]} " == *" clang "* ]]; then install "$(sanitizer_runtime)"; fi

# The tests start an nginx of their own, on loopback. The package would leave another on port 80, for good.
if [[ " ${wanted[*]} " == *" nginx-light "* ]]; then
    as_root invoke-rc.d --quiet nginx stop
    as_root update-rc.d nginx disable
fi
