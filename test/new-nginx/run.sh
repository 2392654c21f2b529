#!/bin/bash
# Runs the main end-to-end tests, or the paths given, on the newest nginx in Debian's archive. It installs nothing.
# Usage, as root: run.sh [PATH ...]. With JSITE_NEW_NGINX set to a folder, the nginx stays there for the next run.
set -euo pipefail
cd "$(dirname "$0")/../.."

folder=${JSITE_NEW_NGINX:-}
if [ -z "$folder" ]; then
  folder=$(mktemp -d)
  trap 'rm -rf "$folder"' EXIT
  chmod 755 "$folder"
fi
[ -x "$folder/bin/nginx" ] || src/build/retry.sh test/support/fetch-debian.sh sid nginx /usr/sbin/nginx "$folder"
folder=$(realpath "$folder")
"$folder/bin/nginx" -v

[ $# -gt 0 ] || set -- test/e2e/{main-job,sites,rendering,trust,kept-connections,certificates}.test.ts \
  test/e2e/walls test/e2e/site-cfg/{applications,plain-nginx} test/planner/golden.test.ts
PATH=$folder/bin:$PATH JSITE_SHARE=$folder JSITE_STOCK_TYPES=$folder/root/etc/nginx/mime.types JSITE_REQUIRE_ALL=1 \
  node --import tsx test/run.ts "$@"
