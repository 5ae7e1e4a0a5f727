#!/usr/bin/env bash
# plain-way.sh SITE NUMBER PORT: a deploy with no tool. A fresh container, all files copied, the whole dump loaded by
# the stock client, render, reload. Number 0 starts the database and the proxy, and "stop" removes everything.
set -euo pipefail
site=$1 number=$2 port=$3
name=bench-plain
export MYSQL_PWD=plain-way

sql() {
  docker exec --interactive --env MYSQL_PWD "$name-database" mariadb -uroot -h127.0.0.1 "$@"
}

render() {
  printf 'defaults\n mode http\n timeout connect 5s\n timeout client 30s\n timeout server 30s\nlisten site\n bind :8080\n%s\n' \
    "$1" >"$scratch/haproxy.cfg"
  docker cp "$scratch/haproxy.cfg" "$name-proxy:/usr/local/etc/haproxy/haproxy.cfg"
}

scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

case $number in
  stop)
    docker ps --all --quiet --filter "label=$name" | xargs docker rm --force --volumes
    exec docker network rm "$name"
    ;;
  0)
    docker network create "$name"
    MYSQL_ROOT_PASSWORD=$MYSQL_PWD docker run --detach --label "$name" --name "$name-database" --network "$name" \
      --env MYSQL_ROOT_PASSWORD "$DATABASE_IMAGE"
    docker create --label "$name" --name "$name-proxy" --network "$name" --publish "127.0.0.1:$port:8080" "$PROXY_IMAGE"
    render ''
    docker start "$name-proxy"
    until sql --execute 'SELECT 1' </dev/null 2>/dev/null; do
      ((SECONDS < 180))
      sleep 0.5
    done
    exit
    ;;
esac

web=$name-$number
docker create --label "$name" --name "$web" --network "$name" "$WORDPRESS_IMAGE"
cat >"$scratch/wp-config.php" <<PHP
<?php
define('DB_HOST', '$name-database');
define('DB_NAME', 'site_$number');
define('DB_USER', 'root');
define('DB_PASSWORD', '$MYSQL_PWD');
\$table_prefix = 'wp_';
header('X-Staging-Release: plain/$number');
require_once ABSPATH . 'wp-settings.php';
PHP
docker cp "$site/site/." "$web:/var/www/html"
docker cp "$scratch/wp-config.php" "$web:/var/www/html"
docker start "$web"
sql --execute "CREATE DATABASE site_$number" </dev/null
find "$site/database" -name '*.sql' -print0 | LC_ALL=C sort -z | xargs -0 cat | sql "site_$number"
render " server web $web:80"
docker kill --signal USR2 "$name-proxy"
