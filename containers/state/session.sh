#!/usr/bin/env bash
# One command's conversation with the server's state: a request a line, an answer a line.
# Locks belong to this process, so they are free as soon as its caller hangs up, or has been silent for 25 seconds,
# and a caller that has lost its locks can no longer write.
set -eu
shopt -s nullglob
umask 077
mkdir -p /state/locks /state/environments
cd /state

exec 9>>locks/sessions
flock --shared 9
echo ready

declare -A held
# read fails on a line with no end, so a request that was cut short is never carried out.
while read -r -t 25 request name text; do
  case $request in
    ping) ;;
    lock)
      exec {fd}>>"locks/$name"
      if flock --nonblock "$fd"; then
        held[$name]=$fd
        printf '%s' "$text" >"locks/$name"
        echo ok
      else
        exec {fd}>&-
        printf 'held %s\n' "$(<"locks/$name")"
      fi
      ;;
    unlock)
      fd=${held[$name]}
      exec {fd}>&-
      echo ok
      ;;
    records)
      records=
      for file in environments/*/record.json; do
        # It may have been removed since the listing.
        if record=$(<"$file"); then records+=,$record; fi
      done 2>/dev/null
      printf '[%s]\n' "${records#,}"
      ;;
    read)
      if [[ -e environments/$name ]]; then printf '%s\n' "$(<"environments/$name")"; else echo null; fi
      ;;
    write)
      file=environments/$name
      mkdir -p "${file%/*}"
      printf '%s\n' "$text" >"$file.next"
      sync "$file.next"
      mv "$file.next" "$file"
      sync "${file%/*}"
      echo ok
      ;;
    remove)
      rm -rf "environments/${name:?}"
      echo ok
      ;;
    free) stat --file-system --format '%a %S' / ;;
    retire)
      # Newcomers wait at the shared lock above until the caller has removed this container, then make another.
      environments=(environments/*)
      if ((${#environments[@]} == 0)) && flock --nonblock 9; then echo ok; else echo used; fi
      ;;
    *) exit 2 ;;
  esac
done
