#!/usr/bin/env bash
# Acts as tempesta.sh is documented to. It keeps its state beside the config, and takes what happens to each run from
# the lines of the file "outcomes": busy, refused, stops, or ok, which is also what no line means.
set -eu
cd "${TFW_CFG_PATH%/*}"
outcome=$(head -n 1 outcomes)
sed -i 1d outcomes
echo "$1 ${outcome:=ok}" >>calls

if [[ $outcome == busy ]]; then
  echo 'Another instance is running'
  exit 3
fi
# A reload loads no modules.
if [[ $outcome == stops || ($1 == --reload && $(<state) == stop) ]]; then
  echo stop >state
  echo 'ERROR: cannot start Tempesta FW'
  exit 1
fi
if [[ $outcome == refused ]]; then
  echo 'start (failed reconfig)' >state
  echo 'ERROR: Tempesta FW reconfiguration fails'
  exit 1
fi
echo start >state
{ cat "$TFW_CFG_PATH" && printf '\0'; } >>loaded
echo 'done'
