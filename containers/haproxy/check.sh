#!/usr/bin/env bash
# check.sh CONFIG: writes stdin to CONFIG.next, and keeps it only if HAProxy accepts it.
set -eu
umask 022
cat >"$1.next"
if ! complaints=$(haproxy -c -f "$1.next" 2>&1); then
  printf '%s\n' "$complaints" >&2
  # The line numbers are those of the whole rendered file, which the user has never seen.
  grep -oP '\.next:\K\d+' <<<"$complaints" | sort -nu | while read -r line; do
    printf 'Line %s is: %s\n' "$line" "$(sed -n "${line}s/^ *//p" "$1.next")" >&2
  done
  rm "$1.next"
  exit 1
fi
