# shellcheck shell=bash
# Installs Debian packages, where that is possible.

can_install() {
  ((EUID == 0)) && has apt-get && [[ -f /etc/debian_version ]]
}

# require COMMAND:PACKAGE... installs the packages whose commands are missing, or explains what to install.
require() {
  local pair packages=()
  for pair in "$@"; do
    has "${pair%%:*}" || packages+=("${pair#*:}")
  done
  if ((${#packages[@]} > 0)); then install_packages "${packages[@]}"; fi
}

install_packages() {
  can_install || die "These are missing: $*. Install them and run this again. On Debian or Ubuntu:" \
    "  sudo apt-get install $*"
  say "Installing with apt-get: $*"
  # One unreachable source fails the update, though the others may have all that is needed.
  quietly apt-get update || true
  quietly env DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends --no-remove \
    -o DPkg::Lock::Timeout=300 "$@" || die "Could not install $*; apt-get's output is above."
}
