#!/bin/bash
set -euo pipefail

# Master-worker mode, in the foreground.
case ${1-} in
  haproxy) exec haproxy -W -db "${@:2}" ;;
  -*) exec haproxy -W -db "$@" ;;
  *) exec "$@" ;;
esac
