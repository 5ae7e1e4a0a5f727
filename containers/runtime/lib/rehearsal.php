<?php
// Shows a health check the data as it will be after the commit, and keeps it away from the live data.

declare(strict_types=1);

namespace Staging;

/** @param string $schema The rehearsal's schema, and also the name of its read-only user. */
function use_rehearsal(string $schema, SelfRequests $self_requests): void
{
    define('DB_NAME', $schema);
    define('DB_USER', $schema);
    // A cache outside the database holds live values.
    add_hook('enable_loading_object_cache_dropin', FIRST, static fn (): bool => false);
    add_hook('enable_loading_advanced_cache_dropin', FIRST, static fn (): bool => false);
    // An installer that runs as its plugin boots cannot alter a view. It gets its turn after the commit.
    add_hook('query', LAST, static function ($sql) {
        static $was_suppressed;
        global $wpdb;
        if ($was_suppressed !== null) {
            $wpdb->suppress_errors($was_suppressed);
        }
        $was_suppressed = preg_match('~^\s*(?:ALTER|CREATE|DROP)\b~i', to_string($sql)) ? $wpdb->suppress_errors() : null;
        return $sql;
    }, 1);
    // A request to the site itself would run this release on the live data.
    add_hook('pre_http_request', LAST, static function ($response, $request = null, $url = null) use ($self_requests) {
        return $self_requests->is_own_url(to_string($url))
            ? new \WP_Error('staging_rehearsal', 'The site cannot call itself during a health check.')
            : $response;
    }, 3);
}
