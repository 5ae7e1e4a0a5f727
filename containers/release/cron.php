<?php
// Lets one request at a time run cron. WordPress's own lock gives up after a minute, and can be taken twice at once.
// This one is on the uploads volume, which the old and the new container share during a deploy.

$GLOBALS['staging_cron_lock'] = fopen('/srv/site/wp-content/uploads', 'r');

// One that WordPress started has claimed the next run, and would block it for a minute by giving up.
$tries = isset($_GET['doing_wp_cron']) && $_SERVER['REMOTE_ADDR'] === '127.0.0.1' ? 100 : 1;
while ($GLOBALS['staging_cron_lock'] && !flock($GLOBALS['staging_cron_lock'], LOCK_EX | LOCK_NB, $is_held) && $is_held) {
    if (--$tries === 0) {
        exit;
    }
    usleep(100_000);
}

// A scheduled post can come from git without the event that was to publish it.
if (!($settings['guards']['cron'] ?? false)) {
    $GLOBALS['wp_filter']['wp_loaded'][0][] = [
        'accepted_args' => 0,
        'function' => static function (): void {
            global $wpdb;
            $types = "'" . implode("','", esc_sql(get_post_types())) . "'";
            $due = "SELECT ID FROM $wpdb->posts WHERE post_type IN ($types) AND post_status = 'future' AND post_date_gmt <= UTC_TIMESTAMP()";
            array_map('check_and_publish_future_post', $wpdb->get_col($due));
        },
    ];
}
