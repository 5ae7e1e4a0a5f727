#!/usr/bin/env bash
# unpack.sh FOLDER OWNER: unpacks a tar of uploads/ into FOLDER/incoming, from where place.php can rename each file.
set -euo pipefail
umask 022
folder=/backup/uploads/$1
[[ ! -L $folder ]] || rm "$folder"
rm -rf "$folder/incoming" "$folder"/added-*
mkdir -p "$folder/incoming/uploads"
chown "$2:$2" /backup/uploads "$folder"
tar --extract --file=- --directory="$folder/incoming" --ignore-zeros --no-same-owner --no-same-permissions \
  --warning=no-timestamp
chown -R "$2:$2" "$folder/incoming"
