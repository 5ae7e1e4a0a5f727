#!/usr/bin/env bash
# export.sh PASSWORD_FILE OPTION...: runs the image's own dump tool as root, and compresses what it writes.
set -euo pipefail
MYSQL_PWD=$(<"$1")
export MYSQL_PWD
options=(--user=root --host=127.0.0.1 "${@:2}")

if command -v mariadb-dump >/dev/null; then
  mariadb-dump "${options[@]}"
else
  # MySQL 9 has GTIDs on by default. To record them, its tool would lock out every writer, and mark the dump for one server.
  # MySQL also keeps the semicolon after an event that was made in a list of statements, and cannot load that again.
  mysqldump --loose-set-gtid-purged=OFF "${options[@]}" | LC_ALL=C sed 's|; \*/ ;;$| */ ;;|'
fi | gzip -1
