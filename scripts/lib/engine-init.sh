#!/bin/bash
# Process 1 of the private engine's pid and mount namespaces. However dockerd ends, this ends too, and the kernel
# then takes every container and mount with it: nothing is left to go stale, just as after a reboot.
set -euo pipefail

readonly name=$1 data=$2 tree=$3 suite=$4
readonly runtime=/run/$name
readonly name_server=10.198.0.53

# /proc is still the machine's, so this is the pid by which the outside knows this process.
read -r pid _ </proc/self/stat
echo "$pid" >"$runtime/pid"
mount -t proc proc /proc

# An empty /run holds no old pid file, and hides any containerd of the machine's, which dockerd would adopt.
cd "$runtime"
mount -t tmpfs -o mode=755 tmpfs /run
mkdir "$runtime"
mount --no-canonicalize --bind . "$runtime"
cd /
# dockerd cannot use a path with a comma in it.
mkdir /run/data /run/tree
mount --bind "$data" /run/data
mount --bind "$tree" /run/tree

# Docker's own resolver asks the loopback address, even for an internal network; the default bridge gets the other.
ip address replace "$name_server/32" dev lo
node "$(dirname "$0")/no-such-name.js" 127.0.0.1 "$name_server" &
printf 'nameserver %s\n' 127.0.0.1 "$name_server" >/run/resolv.conf
resolver=$(readlink -m /etc/resolv.conf)
# With systemd-resolved it is a link into the /run that was just hidden.
[[ -e $resolver ]] || install -D /dev/null "$resolver"
mount --bind /run/resolv.conf "$resolver"

if [[ $suite == sid ]]; then
  # A new installation of Docker keeps its images in containerd, and starts its containers with runc.
  echo '{"features": {"containerd-snapshotter": true}}' >/run/daemon.json
else
  # The tests run thousands of commands in containers, and crun starts one in a fraction of runc's CPU time.
  echo '{"default-runtime": "crun", "runtimes": {"crun": {"path": "crun"}}}' >/run/daemon.json
  # crun refuses a machine that mounts both versions of control groups. The engine uses only the first there.
  if mountpoint -q /sys/fs/cgroup/unified; then umount /sys/fs/cgroup/unified; fi
fi
# The tree's programs cover the machine's. All other paths stay as they are, for containers to mount.
readonly from_tree='mount -t overlay -o lowerdir=/run/tree/usr:/usr overlay /usr && exec "$@"'
# Docker's programs spend much of their CPU time on waking threads and collecting garbage.
export GOMAXPROCS=1 GOGC=400
# The pool gives 4,096 networks; Docker's default gives 31.
unshare --mount --propagation slave sh -c "$from_tree" sh \
  dockerd --config-file /run/daemon.json --host "unix://$runtime/docker.sock" --group root --data-root /run/data \
  --exec-opt native.cgroupdriver=cgroupfs --cgroup-parent "/$name" \
  --bip 10.199.0.1/16 --default-address-pool base=10.208.0.0/12,size=24 &
readonly dockerd=$!

trap 'kill "$dockerd"; wait "$dockerd"' TERM
wait "$dockerd"
