#!/usr/bin/env bash
# report.sh NAME...: for each, five fields that end in a NUL: its certificate without the chain and the key, the one
# that ACME issued, the time of the next try, why the last one failed, and "yes" while the CLI's wish for one is open.
cd /certificates || exit
for name in "$@"; do
  state=private/hosts/$name
  # This is read first, as it is removed last.
  hurry=$([[ -e $state/request && -e $state/hurry ]] && echo yes)
  printf '%s\0' "$(sed '/-END /q' "./$name.pem")" "$(sed '/-END /q' "$state/issued.pem")" \
    "$(cat "$state/due")" "$(head -c 2000 "$state/error")" "$hurry"
done 2>/dev/null
