#!/usr/bin/env bash
# Packs a tree that `make install PREFIX=/usr` has filled, and prints the package's path.
#   deb.sh WORK VERSION OUTPUT_FOLDER        the tree is WORK/debian/ransack
set -euo pipefail
umask 022
work=$1 version=$2 output=$(realpath "$3")
root=debian/ransack
architecture=$(dpkg --print-architecture)
cd "$work"

# Debian's htslib looks here by itself, so that the scheme needs no HTS_PATH.
plugins=$root/usr/lib/$(dpkg-architecture --query DEB_HOST_MULTIARCH)/htslib
mkdir -p "$plugins" "$root/DEBIAN"
ln -s ../../htslib/hfile_ransack.so "$plugins/"

mapfile -t binaries < <(find "$root/usr/bin" "$root/usr/lib" -type f \( -name ransack -o -name '*.so*' \))
strip --strip-unneeded "${binaries[@]}"
strip --strip-debug "$root"/usr/lib/*.a
gzip -9n "$root"/usr/share/man/man1/*.1
mv "$root/usr/share/doc/ransack/LICENSE" "$root/usr/share/doc/ransack/copyright"

echo 'activate-noawait ldconfig' >"$root/DEBIAN/triggers"
printf '%s %s ransack (>= %s)\n' libransack "${version%%.*}" "$version" libransack-hts "${version%%.*}" "$version" \
    >"$root/DEBIAN/shlibs"
echo 'Source: ransack' >debian/control
depends=$(dpkg-shlibdeps -O --warnings=0 -xransack "${binaries[@]}" 2>shlibdeps.log) || {
    cat shlibdeps.log >&2
    exit 1
}

cat >"$root/DEBIAN/control" <<CONTROL
Package: ransack
Version: $version
Architecture: $architecture
Maintainer: The Ransack project
Installed-Size: $(du -sk "$root/usr" | cut -f1)
Depends: ${depends#shlibs:Depends=}
Recommends: fuse3, libmicrohttpd12
Suggests: samtools, snakemake
Section: science
Priority: optional
Description: rANS compression for sequencing alignments
 A reference-free archive that restores BAM byte for byte, CRAM's rANS codecs
 on vector instructions, plugins that bring both to htslib programs, and the
 C and C++ libraries with their headers.
CONTROL
package=$output/ransack_${version}_$architecture.deb
dpkg-deb --root-owner-group -Zgzip --build "$root" "$package" >/dev/null
echo "$package"
