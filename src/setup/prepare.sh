#!/bin/sh
# Gets a fresh checkout ready: npm packages, the build, and the Debian packages in the given list.
set -eu
cd "$(dirname "$0")/../.."
PATH=$PATH:/usr/local/sbin:/usr/sbin:/sbin

if [ ! -e node_modules/.package-lock.json ] || [ -n "$(find package-lock.json -newer node_modules/.package-lock.json)" ]; then
  echo 'Installing npm packages.'
  # Every native part comes prebuilt, so no install script is needed.
  npm ci --include=dev --ignore-scripts
fi

missing=
command -v nginx >/dev/null || missing=nginx
# Without root the tests that need these cannot run.
if [ $# = 1 ] && [ "$(id -u)" = 0 ]; then
  for package in $(cat "$1"); do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
  done
fi

if [ -n "$missing" ]; then
  if ! command -v apt-get >/dev/null; then
    echo "Install these with your package manager, then try again: $missing" >&2
    exit 1
  fi
  echo "Installing from the distribution, with apt-get: $missing"
  as_root=
  [ "$(id -u)" = 0 ] || as_root=sudo
  $as_root sh src/setup/install-packages.sh $missing
fi

npm run --silent build
