#!/bin/bash
# Fills an empty working directory with WordPress. Unlike the official entrypoint, it writes no wp-config.php.
set -euo pipefail

if [[ ${1-} == apache2* && ! -e index.php && ! -e wp-includes/version.php ]]; then
  cp -an /usr/src/wordpress/. .
fi
exec "$@"
