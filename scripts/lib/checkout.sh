# shellcheck shell=bash disable=SC2154
# Makes a fresh clone ready to run.

# The quick check, for every `scripts/engine run`.
ensure_built() {
  if [[ ! -f $root/dist/cli/main.js || ! -d $root/node_modules ]]; then build; fi
}

build() {
  has npm || die 'Node.js is missing. Install version 20.12 or later, with npm, and run this again.'
  if ! (cd "$root" && npm ls --include=dev >/dev/null 2>&1); then
    say 'Installing the npm packages.'
    (cd "$root" && quietly npm ci --include=dev --ignore-scripts) || die 'npm ci failed; its output is above.'
  fi
  say 'Building.'
  (cd "$root" && quietly npm run build) || die 'The build failed; its output is above.'
}
