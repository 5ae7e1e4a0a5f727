#!/bin/bash
set -euo pipefail
cd /tmp/recipe

install -m 755 docker-entrypoint.sh /usr/local/bin/
groupmod --gid 99 haproxy
usermod --uid 99 --gid 99 haproxy
mkdir -p /usr/local/etc/haproxy
mv /etc/haproxy/errors /usr/local/etc/haproxy/
mv /usr/sbin/haproxy /usr/local/sbin/
rm -rf /etc/haproxy /run/haproxy /var/lib/haproxy
install -d -o haproxy -g haproxy /var/lib/haproxy

# Not every version of the official image has socat, and none has the rest.
rm -f /usr/{bin,sbin}/{socat,mariadb*,mysql*,php*,apache2*,nginx,ps,pgrep,pkill,kill,ip,ss}
