#!/bin/bash
set -euo pipefail

# A package of the tree may have the official image's id already.
groupadd --system --non-unique --gid 101 nginx
useradd --system --non-unique --uid 101 --gid nginx --no-create-home --home /nonexistent --shell /bin/false nginx
mkdir -p /var/cache/nginx
ln -sf /dev/stdout /var/log/nginx/access.log
ln -sf /dev/stderr /var/log/nginx/error.log

rm -f /usr/{bin,sbin}/{socat,mariadb*,mysql*,php*,apache2*,haproxy,ps,pgrep,pkill,kill,ip,ss}
