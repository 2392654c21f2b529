#!/bin/bash
# Runs in the guest the test file that the kernel's command line names.
set -o pipefail
if node --test-reporter=spec ${ONLY:+"--test-name-pattern=$ONLY"} "/guest-tests/$FILE" 2>&1 | cat; then
  echo 'The file passed.'
else
  journalctl --no-pager --output=cat --lines=40 --unit=jsite | cut -c1-400
  echo 'The file failed.'
fi
# Waits until the serial line has sent it all.
stty -F /dev/ttyS0 sane
