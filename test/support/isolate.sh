#!/bin/bash
# Runs a command on a throwaway root: its own /home, /etc, /run, /tmp and /var, no /sss, and loopback only.
# Usage, as root: isolate.sh COMMAND [ARGUMENT ...]
set -eu

if [ "${JSITE_ISOLATED:-}" != entering ]; then
  JSITE_ISOLATED=entering exec unshare --mount --net --pid --uts --fork --kill-child bash "$0" "$@"
fi
export JSITE_ISOLATED=1

checkout=$(cd "$(dirname "$0")/../.." && pwd -P)
here=$(pwd -P)
modules=$(realpath "$checkout/node_modules")
node_folder=$(dirname "$(realpath "$(command -v node)")")

# Any folder will do to build on, since only this mount namespace sees the change.
new=/sys/fs
mount -t tmpfs -o mode=755 root "$new"
mkdir -p "$new"/{home,proc,run,sys,old,var/{cache,lib,log}}
mkdir -m 1777 "$new/tmp" "$new/var/tmp"
mkdir -m 700 "$new/root"
ln -s /run "$new/var/run"
cp -a /etc "$new/etc"

share() {
  [ -e "$new$1" ] || { mkdir -p "$new$1" && mount --rbind "$1" "$new$1"; }
}
for entry in /bin /sbin /lib* /usr /opt /dev; do
  if [ -L "$entry" ]; then cp -P "$entry" "$new$entry"; elif [ -d "$entry" ]; then share "$entry"; fi
done
# Without its cache, tsx would compile every test's imports a second time.
if [ -d /tmp/tsx-cache-0 ]; then share /tmp/tsx-cache-0; fi
for folder in ${JSITE_SHARE:-} "$checkout" "$modules" "$node_folder" "$here"; do share "$folder"; done
mount -t proc proc "$new/proc"
mount -t sysfs -o ro sysfs "$new/sys"
mount -t tmpfs -o mode=1777 shm "$new/dev/shm"

pivot_root "$new" "$new/old"
umount --lazy /old
rmdir /old
cd "$here"
hostname testhost
printf '127.0.0.1 localhost testhost\n::1 localhost\n' > /etc/hosts
printf 'nameserver 127.0.0.1\n' > /etc/resolv.conf
ip link set lo up
# Nothing here reaches a real authority, and reading their certificates doubles the time that Node takes to start.
unset TMPDIR NODE_EXTRA_CA_CERTS

# This shell stays as process 1, where it reaps orphans.
status=0
"$@" || status=$?
exit "$status"
