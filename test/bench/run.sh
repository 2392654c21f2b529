#!/bin/bash
# Builds the last release, which the benchmarks run beside the build in dist.
set -euo pipefail
cd "$(dirname "$0")/../.."
. test/support/releases.sh

build $last src/build/main.ts
JSITE_SHARE=$scratch JSITE_RELEASE=$scratch/$last node --import tsx test/bench/run.ts "$@"
