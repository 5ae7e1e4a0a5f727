<?php
// Installs WordPress into an empty schema. Takes the site's URL, title and administrator as JSON on stdin.

$staging_site = json_decode(stream_get_contents(STDIN), true, 8, JSON_THROW_ON_ERROR);
$_SERVER['HTTP_HOST'] = preg_replace('~^\w+://~', '', $staging_site['url']);
$_SERVER['REQUEST_URI'] = '/';

// Takes the place of the mail that would announce a password which is about to be replaced.
function wp_new_blog_notification(): void
{
}

// The installer tries pretty permalinks on the public URL, where this release does not answer yet.
$wp_filter['pre_http_request'][0][] = [
    'function' => static fn () => new WP_Error('staging_installing', 'No requests during the install.'),
    'accepted_args' => 0,
];

// While it installs, WordPress turns display_errors off, and shows a page that names no cause.
register_shutdown_function(static function (): void {
    $error = error_get_last();
    if ($error && $error['type'] & (E_ERROR | E_PARSE | E_CORE_ERROR | E_COMPILE_ERROR | E_USER_ERROR)) {
        fwrite(STDERR, "\nFatal error: {$error['message']} in {$error['file']} on line {$error['line']}\n");
    }
});

define('WP_INSTALLING', true);
require '/srv/site/wp-load.php';
require_once ABSPATH . 'wp-admin/includes/upgrade.php';

staging_count_by_one(true);
wp_install(
    wp_slash($staging_site['title']),
    wp_slash($staging_site['user']),
    $staging_site['email'],
    true,
    '',
    wp_generate_password(40)
);
// The privacy page names the site in a sentence, where a snapshot would leave this environment's address.
$wpdb->query($wpdb->prepare(
    "UPDATE $wpdb->posts SET post_content = REPLACE(post_content, %s, %s) WHERE ID = %d",
    $staging_site['url'],
    $staging_site['productionUrl'],
    get_option('wp_page_for_privacy_policy')
));
$wp_rewrite->set_permalink_structure('/%year%/%monthnum%/%day%/%postname%/');
delete_option('rewrite_rules');

echo "\ninstalled\n";
