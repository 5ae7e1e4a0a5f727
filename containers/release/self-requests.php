<?php
// Keeps WordPress's requests to its own site (cron, Site Health) inside this container. By DNS they could reach
// production from staging, or nothing at all from behind a NAT.

$GLOBALS['staging_own'] = ['hosts' => $settings['hosts'], 'port' => parse_url($settings['url'], PHP_URL_PORT)];

function staging_is_own_url(string $url): bool
{
    $host = strtolower((string) parse_url($url, PHP_URL_HOST));
    $port = parse_url($url, PHP_URL_PORT);
    $is_subsite = static fn (): bool => is_multisite()
        && function_exists('get_sites')
        && get_sites(['domain' => $host . ($port ? ":$port" : ''), 'count' => true]);
    return $port === $GLOBALS['staging_own']['port'] && (in_array($host, $GLOBALS['staging_own']['hosts'], true) || $is_subsite());
}

$GLOBALS['wp_filter']['http_api_curl'][PHP_INT_MAX][] = [
    'accepted_args' => 1,
    'function' => static function ($handle): void {
        // After a redirect, only the handle has the URL that is about to be asked for.
        $url = curl_getinfo($handle, CURLINFO_EFFECTIVE_URL);
        if (staging_is_own_url($url)) {
            curl_setopt_array($handle, [
                CURLOPT_URL => preg_replace('~^https:~i', 'http:', $url),
                CURLOPT_CONNECT_TO => ['::127.0.0.1:80'],
                CURLOPT_PROXY => '',
            ]);
        }
    },
];
