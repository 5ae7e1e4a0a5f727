# shellcheck shell=bash disable=SC2154
# Building the images takes 20 s of CPU time, or minutes in containerd, so a new private engine starts with a copy of the first one's image store.

restore_image_store() {
  local saved
  saved=$(saved_image_store)
  if [[ -d $saved ]]; then copy_image_store "$saved" "$engine_data"; fi
}

# Only for an engine that holds nothing but the images.
save_image_store() {
  local saved
  saved=$(saved_image_store)
  if [[ -d $saved ]]; then return; fi
  rm -rf "${saved%-*}"-*
  if [[ -d $engine_data/overlay2 ]]; then
    copy_image_store "$engine_data" "$saved"
  else
    # containerd's store has databases, which cannot be copied while the engine runs.
    stop_private_engine
    copy_image_store "$engine_data" "$saved"
    start_private_engine
  fi
}

saved_image_store() {
  local recipe
  echo "$cache/images-$suite-$database-$(for recipe in $image_recipes; do debian_image "$recipe"; done | digest)"
}

# copy_image_store FROM TO, where TO does not exist. A copy that is cut off leaves no TO.
copy_image_store() {
  local link=()
  rm -rf "$2.partial"
  mkdir -p "$2.partial"
  # Layers never change, so on one file system they can share their files.
  if [[ $(stat --format %d "$1") == "$(stat --format %d "$2.partial")" ]]; then link=(--link); fi
  if [[ -d $1/overlay2 ]]; then
    cp -a "${link[@]}" "$1/overlay2" "$2.partial"
    cp -a "$1/image" "$2.partial"
  else
    cp -a "${link[@]}" "$1/containerd" "$2.partial"
    (cd "$1" && cp -a --parents --remove-destination containerd/daemon/*/*.db "$2.partial")
  fi
  mv "$2.partial" "$2"
}
