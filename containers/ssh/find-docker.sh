#!/bin/sh
# Runs on the server. Prints whether this user can use Docker's socket, and its path, which $1 may give.
socket=$1
if [ -z "$socket" ]; then
  host=${DOCKER_HOST:-$(docker context inspect --format '{{.Endpoints.docker.Host}}' 2>/dev/null </dev/null)}
  case $host in
    unix://?*) socket=${host#unix://} ;;
    *) socket=/var/run/docker.sock ;;
  esac
fi

if [ -S "$socket" ]; then
  if [ -w "$socket" ]; then state=usable; else state=denied; fi
else
  # A folder that this user may not enter hides the socket.
  case $(LC_ALL=C ls "$socket" 2>&1) in
    *'Permission denied'*) state=denied ;;
    *) state=missing ;;
  esac
fi
printf '\nstaging-docker %s %s\n' "$state" "$socket"
