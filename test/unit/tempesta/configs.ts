/** One line that declares the group `web` and the vhost `site`. */
export const SITE = 'srv_group web { server 10.0.0.2:8080; } vhost site { proxy_pass web; }';

export const SHOP = String.raw`# Production and staging behind one certificate.
listen 80;
listen [::]:443 proto=h2,https;
tls_certificate /etc/shop/cert.pem;
tls_certificate_key /etc/shop/key.pem;
access_log dmesg mmap logger_config=/etc/tempesta/logger.json;
block_action attack reply;
cache 2;
cache_purge immediate;
cache_purge_acl 127.0.0.1 172.16.0.0/12 ::1;
cache_bypass prefix "/wp-admin" "/wp-json";
cache_fulfill * *;
grace_shutdown_time 30;

frang_limits {
  http_methods get head post put delete purge;
  http_method_override_allowed true;
}
health_check home {
  request "GET / HTTP/1.1\r\nHost: example.com\r\n\r\n";
  resp_code 2* 301;
  timeout 5;
}
server_failover_http 5* 10 5;

srv_group blue { server 127.0.0.1:8001 conns_n=8; health home; }
srv_group green { server 127.0.0.1:8002; sched ratio dynamic percentile 95; }

vhost production {
  proxy_pass blue backup=green;
  req_hdr_set X-Forwarded-Proto "https";
  location prefix "/wp-admin" {
    proxy_pass blue;
    frang_limits { http_body_len 0; }
  }
}
vhost staging {
  proxy_pass green;
  cache_bypass * *;
}

http_chain shop {
  cookie "wordpress_logged_in_*" == "*" -> cache_disable;
  -> production;
}
http_chain {
  mark == 2 -> staging;
  hdr User-Agent ~ "/curl|wget/i" -> block;
  host == "www.example.com" -> 301 = https://example.com$request_uri;
  -> shop;
}
`;
