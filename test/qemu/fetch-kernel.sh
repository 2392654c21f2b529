#!/bin/bash
# Unpacks Debian's kernel into a folder, without installing it, and puts an initramfs beside it.
# Usage: fetch-kernel.sh FOLDER
set -euo pipefail
guest=$(cd "$(dirname "$0")/guest" && pwd)
mkdir -p "$1"
folder=$(realpath "$1")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
# apt downloads as a user of its own.
chown _apt .

download() {
  apt-get download -qq "$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ { print $2; exit }')"
}
download || { apt-get update -qq && download; }
dpkg-deb -x ./*.deb package
[ -e package/lib ] || ln -s usr/lib package/lib
version=$(ls package/lib/modules)
depmod -b package "$version"

mkdir -p initramfs/{bin,modules}
cp "$(command -v busybox)" initramfs/bin
cp "$guest/init.sh" initramfs/init
# Numbered, so that each loads after those that it needs.
number=10
for module in $(modprobe -d package -S "$version" --show-depends -a virtio_pci 9pnet_virtio 9p overlay |
  awk '$1 == "insmod" && !seen[$2]++ { print $2 }'); do
  cp "$module" "initramfs/modules/$((number++))-${module##*/}"
done
(cd initramfs && find . | busybox cpio -o -H newc) > "$folder/initramfs"
mv "package/boot/vmlinuz-$version" "$folder/vmlinuz"
