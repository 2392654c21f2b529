#!/bin/bash
# Builds the last release from this repository's history, and upgrades from it to the build in dist. As root.
set -euo pipefail
cd "$(dirname "$0")/../.."
release=bc86e53

scratch=$(mktemp -d /tmp/jsite-release-XXXXXX)
trap 'rm -rf "$scratch"' EXIT
chmod 755 "$scratch"
git cat-file -e "$release^{commit}" || { echo 'This needs the whole history. Run "git fetch --unshallow".' >&2; exit 1; }
git archive "$release" | tar x -C "$scratch"
ln -s "$(realpath node_modules)" "$scratch/node_modules"
(cd "$scratch" && node --import tsx src/setup/build.ts)

PATH=$PATH:/usr/sbin:/sbin JSITE_SHARE=$scratch node --import tsx --test --test-reporter=spec test/upgrade/from-release.ts
