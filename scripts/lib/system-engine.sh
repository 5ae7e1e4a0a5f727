# shellcheck shell=bash
# A Docker that these scripts did not start, and so never stop.

# Points DOCKER_HOST at the Docker that answers. Fails if none does.
use_system_engine() {
  has docker || return 1
  # Inside another `run`.
  [[ ${DOCKER_HOST-} != unix:///run/staging-engine-* ]] || return 1

  local host=${DOCKER_HOST:-$(docker context inspect --format '{{.Endpoints.docker.Host}}' 2>/dev/null)}
  case $host in
    '') return 1 ;;
    unix://* | tcp://localhost:* | tcp://127.0.0.1:*) ;;
    *) die "Docker is set to use $host, whose ports are not on this machine." \
      'Unset DOCKER_HOST, or run "docker context use default", and run this again.' ;;
  esac
  DOCKER_HOST=$host docker version >/dev/null 2>&1 || return 1
  export DOCKER_HOST=$host
  unset STAGING_ENGINE_PRIVATE
}

engine_was_installed=false

install_engine() {
  # Root's PATH lacks these after a plain `su`, and in cron.
  PATH=$PATH:/usr/sbin:/sbin
  if ((EUID == 0)) && has dockerd && has docker && has ip; then return; fi

  can_install || die 'No Docker engine answers. Do one of these, and run this again:' \
    '  - Start Docker, and check that "docker version" works for your user.' \
    '  - Install it: https://docs.docker.com/get-docker/' \
    '  - On Debian or Ubuntu, run this as root: it then installs and starts an engine of its own.'
  say 'No Docker engine answers, so this sets one up.'
  locked require dockerd:docker.io ip:iproute2
  # Debian 13 moved the client to a package of its own.
  locked require docker:docker-cli
  # shellcheck disable=SC2034
  engine_was_installed=true
}
