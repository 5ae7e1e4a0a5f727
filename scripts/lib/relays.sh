# shellcheck shell=bash disable=SC2154
# Ports of the machine's own 127.0.0.1 that lead into the private engine's namespace.

open_relay() {
  check_port "$1"
  [[ -e $engine_network ]] || die 'There is no private engine to relay to. "scripts/engine run CMD" starts one.'
  locked start_relay "$1"
}

close_relay() {
  check_port "$1"
  stop_relay "$engine_runtime/relay-$1"
}

close_relays() {
  local file
  for file in "$engine_runtime"/relay-*; do stop_relay "$file"; done
}

start_relay() {
  local file=$engine_runtime/relay-$1 pid
  has_ended "$file" "$engine_name" || return 0
  pid=$(exec_detached nsenter --net="$outside_network" node "$root/scripts/lib/relay.js" "$1" "$engine_network")
  echo "$pid" >"$file"
}

stop_relay() {
  local pid
  if pid=$(live_pid "$1" "$engine_name"); then
    kill "$pid"
    wait_until 10 has_ended "$1" "$engine_name" || die "The relay, process $pid, did not end."
  fi
  rm -f "$1"
}

check_port() {
  if [[ ! $1 =~ ^[1-9][0-9]{0,4}$ ]] || (($1 > 65535)); then die "\"$1\" is not a port. Give a number from 1 to 65535."; fi
}
