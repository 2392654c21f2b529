#!/bin/bash
# Builds earlier releases from this repository's history, upgrades from them to the build in dist, and compares that with
# the last. As root.
set -euo pipefail
cd "$(dirname "$0")/../.."
. test/support/releases.sh
no_keeper=bc86e53

# check RELEASE FILE
check() {
  PATH=$PATH:/usr/sbin:/sbin JSITE_SHARE=$scratch JSITE_RELEASE=$scratch/$1 \
    node --import tsx --test --test-reporter=spec "test/upgrade/$2"
}

(build $no_keeper src/setup/build.ts; check $no_keeper from-no-keeper.ts) > "$scratch/output" 2>&1 &
build $last src/build/main.ts
failed=0
check $last from-last.ts || failed=1
wait $! || failed=1
cat "$scratch/output"
check $last compare.ts || failed=1
exit $failed
