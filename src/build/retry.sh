#!/bin/sh
# Runs a command that downloads, up to four times: npm and apt give up when a connection breaks in mid-answer.
# Usage: retry.sh COMMAND [ARGUMENT ...]
for pause in 2 10 30; do
  "$@" && exit
  echo "$1 failed. Trying again in $pause s." >&2
  sleep "$pause"
done
exec "$@"
