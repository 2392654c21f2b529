#!/bin/bash
# Boots Debian's kernel and this machine's systemd under qemu, and there runs test/qemu/*.guest.ts, or the files given.
# Usage, as root: run.sh [FILE ...]. `npm run qemu` first installs what it needs and builds.
set -euo pipefail
cd "$(dirname "$0")/../.."
PATH=$PATH:/usr/sbin:/sbin
kernel=$(realpath node_modules)/.cache/jsite-kernel

if [ "${JSITE_ISOLATED:-}" != 1 ]; then
  [ "$(id -u) $(uname -m)" = '0 x86_64' ] || { echo 'These tests need root on an x86-64 machine.' >&2; exit 1; }
  [ -e "$kernel/vmlinuz" ] || src/build/retry.sh test/qemu/fetch-kernel.sh "$kernel"
  exec test/support/isolate.sh test/qemu/run.sh "$@"
fi

# From here on, / is a throwaway root. The guest gets it as its own.
[ $# -gt 0 ] || set -- test/qemu/*.guest.ts
# Bundled here, since compiling and loading hundreds of modules is slow under emulation.
node_modules/.bin/esbuild "$@" --bundle --platform=node --format=esm --log-level=warning \
  --outdir=/guest-tests --out-extension:.js=.mjs \
  --banner:js="const require = (await import('node:module')).createRequire('$PWD/');"
rm -rf /etc/systemd/system/* /etc/fstab
# The first two would empty /tmp, where the checkout may lie.
for unit in systemd-tmpfiles-setup.service tmp.mount proc-sys-fs-binfmt_misc.automount systemd-binfmt.service; do
  ln -s /dev/null "/etc/systemd/system/$unit"
done
cat > /etc/systemd/system/tests.service <<END
[Unit]
SuccessAction=poweroff-immediate
FailureAction=poweroff-immediate
[Service]
WorkingDirectory=$PWD
Environment="PATH=$PATH" JSITE_ISOLATED=1 "JSITE_COMMAND=$PWD/dist/jsite.js" "ONLY=${ONLY:-}"
ExecStart=/bin/bash test/qemu/guest/run-file.sh
StandardOutput=file:/dev/ttyS0
TasksMax=infinity
OOMPolicy=continue
END
echo 0123456789abcdef0123456789abcdef > /etc/machine-id
touch /etc/.updated /var/.updated

# With -icount the guest's clock counts its instructions, so a busy host makes none of jsite's time limits run out.
boot() {
  timeout --foreground "${JSITE_QEMU_SECONDS:-1500}" qemu-system-x86_64 \
    -accel tcg -icount shift=1 -smp 1 -m 1536 -nodefaults -no-reboot -display none -serial stdio \
    -virtfs local,path=/,mount_tag=root,security_model=none,readonly=on,multidevs=remap \
    -kernel "$kernel/vmlinuz" -initrd "$kernel/initramfs" \
    -append "console=ttyS0 loglevel=1 panic=-1 mitigations=off cryptomgr.notests systemd.show_status=error systemd.unit=tests.service systemd.setenv=FILE=$1" \
    < /dev/null | tee "/tmp/$1.console" | sed -u "s/^/${1%%.*}: /"
  grep -q '^The file passed' "/tmp/$1.console"
}
export -f boot
export kernel

# A guest for each file, and a core for each guest. The largest goes first, as it is likely to take longest.
ls -S "$@" | sed 's,.*/,,; s/\.ts$/.mjs/' | xargs -P "$(nproc)" -I{} bash -c 'boot {}'
echo 'Every file passed.'
