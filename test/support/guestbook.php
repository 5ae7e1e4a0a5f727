<?php
/* Plugin Name: Guestbook */
// A plugin that no recipe knows. It counts views, stores visitors' entries, and migrates its data in every usual way.

const GUESTBOOK_VERSION = 1;

function guestbook_log($event)
{
    update_option('guestbook_log', [...get_option('guestbook_log', []), $event]);
}

register_activation_hook(__FILE__, function () {
    global $wpdb;
    $id = 'id bigint NOT NULL AUTO_INCREMENT PRIMARY KEY';
    $wpdb->query("CREATE TABLE IF NOT EXISTS wp_guestbook_entries ($id, text varchar(100))");
    $wpdb->query("CREATE TABLE IF NOT EXISTS wp_guestbook_books ($id, title varchar(100), views int NOT NULL DEFAULT 0, price decimal(9,2) DEFAULT 5)");
    if (!get_option('guestbook_page')) {
        update_option('guestbook_page', wp_insert_post(['post_type' => 'page', 'post_title' => 'Guestbook']));
    }
    update_option('guestbook_version', (string) GUESTBOOK_VERSION);
    wp_schedule_event(time() + 3600, 'daily', 'guestbook_tidy');
});
register_deactivation_hook(__FILE__, fn () => wp_clear_scheduled_hook('guestbook_tidy'));

// Each version adds a column, unless it is there, and fills it. Two requests at once would both do so.
add_action('plugins_loaded', function () {
    global $wpdb;
    $version = (int) get_option('guestbook_version');
    if ($version >= GUESTBOOK_VERSION || !$version) {
        return;
    }
    $column = 'size' . GUESTBOOK_VERSION;
    if (!$wpdb->get_var("SHOW COLUMNS FROM wp_guestbook_books LIKE '$column'")) {
        usleep(300_000);
        $wpdb->query("ALTER TABLE wp_guestbook_books ADD $column int NOT NULL DEFAULT 0");
        $wpdb->query("UPDATE wp_guestbook_books SET $column = $column + LENGTH(title)");
        guestbook_log('boot ' . GUESTBOOK_VERSION);
    }
    update_option('guestbook_version', (string) GUESTBOOK_VERSION);
});

add_action('admin_init', function () {
    if (GUESTBOOK_VERSION > 1 && (int) get_option('guestbook_admin_version') < GUESTBOOK_VERSION) {
        update_option('guestbook_admin_version', (string) GUESTBOOK_VERSION);
        guestbook_log('admin ' . GUESTBOOK_VERSION);
        wp_redirect(admin_url('?welcome'));
        exit;
    }
});

add_action('template_redirect', function () {
    global $wpdb;
    if (isset($_GET['read'])) {
        $wpdb->query('UPDATE wp_guestbook_books SET views = views + 1, price = price + 1');
        add_option('guestbook_layout', ['style' => 'list', 'since' => microtime()]);
        delete_option('guestbook_seen');
        add_option('guestbook_seen', microtime());
        if (!get_posts(['post_type' => 'wp_navigation'])) {
            wp_insert_post(['post_type' => 'wp_navigation', 'post_status' => 'publish', 'meta_input' => ['made' => 'on view']]);
        }
        flush_rewrite_rules();
    }
    if (isset($_POST['sign'])) {
        $wpdb->insert('wp_guestbook_entries', ['text' => $_POST['sign']]);
        wp_insert_user(['user_login' => $_POST['sign'], 'user_pass' => '']);
    }
});

// An editor's forms: each runs the SQL that the test gives it.
add_action('wp_ajax_guestbook_nonce', fn () => wp_die(wp_create_nonce('guestbook')));
add_action('wp_ajax_guestbook_save', function () {
    check_ajax_referer('guestbook');
    $GLOBALS['wpdb']->query(wp_unslash($_POST['sql']));
    wp_die($GLOBALS['wpdb']->last_error ?: 'saved');
});

// A save can also hand its work to a request of the site to itself, or to a job.
add_action('wp_ajax_guestbook_later', function () {
    check_ajax_referer('guestbook');
    wp_remote_get(home_url('/?store=guestbook_by_loopback'), ['timeout' => 60]);
    wp_schedule_single_event(1, 'guestbook_store', ['guestbook_by_job']);
    wp_die('saved');
});
add_action('guestbook_store', fn ($name) => update_option($name, 'stored'));
add_action('template_redirect', function () {
    if (isset($_GET['store'])) {
        do_action('guestbook_store', $_GET['store']);
    }
    if (isset($_GET['queue'])) {
        wp_schedule_single_event(1, 'guestbook_store', [$_GET['queue']]);
    }
    if (isset($_GET['patterns'])) {
        exit(implode(' ', preg_grep('~^plain/~', array_column(WP_Block_Patterns_Registry::get_instance()->get_all_registered(), 'name'))));
    }
});
add_filter('wp_is_application_passwords_available', '__return_true');

// What its recipe names, in the tests that give it one.
function guestbook_rebuild($id)
{
    if (file_exists(WP_CONTENT_DIR . '/uploads/broken.log')) {
        throw new Exception('The index is locked.');
    }
    usleep(300_000);
    update_post_meta($id, 'shown', strtoupper(get_post($id)->post_title));
}
add_action('template_redirect', function () {
    if (isset($_GET['shown'])) {
        exit(get_post(2)->post_title . '|' . get_post_meta(2, 'shown', true));
    }
});
