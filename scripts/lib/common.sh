# shellcheck shell=bash disable=SC2034
# Whatever a Mac with Docker Desktop reaches in these scripts must work in bash 3.2, without GNU tools.

root=$(CDPATH='' cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd -P)
readonly root

say() {
  printf '%s\n' "$@" >&2
}

die() {
  say "$@"
  exit 1
}

has() {
  command -v "$1" >/dev/null
}

# A short name for whatever is on stdin.
digest() {
  git -C / hash-object --stdin | cut -c 1-12
}

# Shows a command's output only if it fails, and keeps it away from stdin, which belongs to the user's command.
quietly() {
  local output
  output=$("$@" 2>&1 </dev/null) && return
  say "$(tail -n 40 <<<"$output")"
  return 1
}

# wait_until SECONDS CMD...
wait_until() {
  local deadline=$((SECONDS + $1))
  until "${@:2}"; do
    ((SECONDS < deadline)) || return 1
    sleep 0.1
  done
}

# Becomes CMD, without the caller's terminal, folder or open files: an inherited lock would be held for ever.
exec_detached() {
  local path descriptor
  for path in /proc/self/fd/*; do
    descriptor=${path##*/}
    if ((descriptor > 2)); then exec {descriptor}>&-; fi
  done
  cd / && exec setsid "$@" </dev/null
}

# live_pid FILE MARK prints the pid in FILE, if that process has MARK on its command line. Pids get reused.
live_pid() {
  local pid
  { read -r pid <"$1" && grep -qaF -- "$2" "/proc/$pid/cmdline"; } 2>/dev/null && echo "$pid"
}

has_ended() {
  ! live_pid "$@" >/dev/null
}
