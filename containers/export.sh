#!/usr/bin/env bash
# export.sh PASSWORD_FILE OPTION...: runs the image's own dump tool as root, and compresses what it writes.
set -euo pipefail
tool=(mariadb-dump)
# MySQL 9 has GTIDs on by default. To record them, its tool would lock out every writer, and mark the dump for one server.
if ! command -v mariadb-dump >/dev/null; then tool=(mysqldump --loose-set-gtid-purged=OFF); fi
MYSQL_PWD=$(<"$1") "${tool[@]}" --user=root --host=127.0.0.1 "${@:2}" | gzip -1
