#!/bin/sh
# Installs Debian packages without starting their servers: the distribution's own nginx would take port 80.
set -eu
policy=/usr/sbin/policy-rc.d
if [ ! -e "$policy" ]; then
  trap 'rm -f "$policy"' EXIT
  trap 'exit 1' INT TERM
  printf '#!/bin/sh\nexit 101\n' >"$policy"
  chmod +x "$policy"
fi

apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"

case " $* " in
  *' nginx '*) systemctl disable nginx 2>/dev/null || true ;;
esac
