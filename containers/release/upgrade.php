<?php
// Brings core's tables up to the version of its files, for every site of a network.

$staging_settings = json_decode(file_get_contents('/etc/staging/environment.json'), true);
$_SERVER['HTTP_HOST'] = preg_replace('~^\w+://~', '', $staging_settings['url']);
$_SERVER['REQUEST_URI'] = '/';

// WordPress then loads no plugin, as on its own upgrade page.
define('WP_INSTALLING', true);
require '/srv/site/wp-load.php';
require_once ABSPATH . 'wp-admin/includes/upgrade.php';

wp_upgrade();
foreach (is_multisite() ? get_sites(['fields' => 'ids', 'number' => 0]) : [] as $staging_site) {
    switch_to_blog($staging_site);
    wp_upgrade();
    restore_current_blog();
}
if (is_multisite()) {
    update_site_option('wpmu_upgrade_site', $wp_db_version);
}

echo "\nupgraded\n";
