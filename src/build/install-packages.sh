#!/bin/sh
# Installs Debian packages without starting their servers, now or at boot: nginx or lighttpd would take port 80.
set -eu
policy=/usr/sbin/policy-rc.d
if [ ! -e "$policy" ]; then
  trap 'rm -f "$policy"' EXIT
  trap 'exit 1' INT TERM
  printf '#!/bin/sh\nexit 101\n' >"$policy"
  chmod +x "$policy"
fi

retry=$(dirname "$0")/retry.sh
sh "$retry" apt-get update -qq
DEBIAN_FRONTEND=noninteractive sh "$retry" apt-get install -y -qq --no-install-recommends "$@"

# Some bring their server in a package of another name.
for package; do
  case $package in
    php-fpm) package=$(dpkg-query -W -f '${Depends}' php-fpm | cut -d' ' -f1) ;;
    apache2-*) package=apache2 ;;
  esac
  systemctl disable "$package" 2>/dev/null || true
done
