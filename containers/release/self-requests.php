<?php
// Keeps WordPress's requests to its own site (cron, Site Health) inside this container. By DNS they could reach
// production from staging, or nothing at all from behind a NAT.

$GLOBALS['wp_filter']['http_api_curl'][PHP_INT_MAX][] = [
    'accepted_args' => 1,
    'function' => static function ($handle) use ($settings): void {
        // After a redirect, only the handle has the URL that is about to be asked for.
        $url = curl_getinfo($handle, CURLINFO_EFFECTIVE_URL);
        $parts = parse_url($url) ?: [];
        $host = strtolower($parts['host'] ?? '');
        $port = $parts['port'] ?? null;
        $is_own = in_array($host, $settings['hosts'], true)
            || (is_multisite() && function_exists('get_sites') && get_sites(['domain' => $host . ($port ? ":$port" : ''), 'count' => true]));
        if ($is_own && $port === parse_url($settings['url'], PHP_URL_PORT)) {
            curl_setopt_array($handle, [
                CURLOPT_URL => preg_replace('~^https:~i', 'http:', $url),
                CURLOPT_CONNECT_TO => ['::127.0.0.1:80'],
                CURLOPT_PROXY => '',
            ]);
        }
    },
];
