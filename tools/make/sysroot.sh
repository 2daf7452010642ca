#!/usr/bin/env bash
# Unpacks the static libraries of Debian's arm64 packages into a folder. Installing them would need root, and would
# upgrade the machine's own C library to match.
#   sysroot.sh FOLDER PACKAGE...
set -euo pipefail
root=$(realpath -m "$1")
shift
work=$root/apt
rm -rf "$root"
mkdir -p "$work/lists/partial" "$work/cache"
cd "$work"
options=(-qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o "APT::Sandbox::User=$(id -un)"
    -o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work/cache" -o Dir::State::status=/dev/null)
apt-get "${options[@]}" update
apt-get "${options[@]}" download "$@"
for package in ./*.deb; do dpkg-deb --extract "$package" tree; done
find tree -name '*.so' -delete
mv tree/usr "$root/usr"
rm -rf "$work"
