#!/bin/bash
# Runs each test file in the guest, and after each puts back what a test may change.
set -o pipefail
cp -a /etc/passwd /etc/group /root
failed=
for file in /guest-tests/*.mjs; do
  echo "# ${file##*/}"
  if ! node --test-reporter=spec ${ONLY:+"--test-name-pattern=$ONLY"} "$file" 2>&1 | cat; then
    failed="$failed ${file##*/}"
    journalctl --no-pager --output=cat --lines=40 --unit=jsite | cut -c1-400
  fi
  systemctl stop jsite 2>/dev/null
  cp -a /root/passwd /root/group /etc
  rm -rf /home/* /var/{lib,log}/jsite /etc/jsite.toml /etc/systemd/system/jsite.service*
done
if [ -z "$failed" ]; then echo 'Every file passed.'; else echo "Failed:$failed"; fi
# Waits until the serial line has sent it all.
stty -F /dev/ttyS0 sane
