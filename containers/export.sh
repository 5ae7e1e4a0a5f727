#!/usr/bin/env bash
# export.sh PASSWORD_FILE OPTION...: runs the image's own dump tool as root, and compresses what it writes.
set -euo pipefail
MYSQL_PWD=$(<"$1") "$(command -v mariadb-dump || command -v mysqldump)" --user=root --host=127.0.0.1 "${@:2}" | gzip -1
