#!/bin/busybox sh
# The guest's first process: lays a tmpfs over the root that the host shares read-only, and starts systemd there.
set -e
/bin/busybox --install -s /bin
for module in /modules/*; do insmod "$module"; done
mkdir /shared /changes /new
mount -t 9p -o ro,trans=virtio,version=9p2000.L,cache=loose,msize=512000 root /shared
mount -t tmpfs changes /changes
mkdir /changes/upper /changes/work
mount -t overlay -o lowerdir=/shared,upperdir=/changes/upper,workdir=/changes/work root /new
exec switch_root /new /lib/systemd/systemd
