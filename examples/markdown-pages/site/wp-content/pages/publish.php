<?php
// Makes a page of each Markdown file in this folder, and deletes the pages whose files are gone.

PHP_SAPI === 'cli' || exit;
$_SERVER['HTTP_HOST'] = preg_replace('~^\w+://~', '', getenv('STAGING_URL'));
$_SERVER['REQUEST_URI'] = '/';
require 'wp-load.php';

// Snapshots leave out a post whose guid starts like this, as git has its source.
const GENERATED = 'https://generated.invalid/';

/** Headings, paragraphs, bold text and links. Put a Markdown library here for more. */
function to_html(string $markdown): string
{
    $blocks = array_map(static function (string $block): string {
        $html = preg_replace('/\*\*(.+?)\*\*/s', '<strong>$1</strong>', esc_html($block));
        $link = static fn (array $found): string => sprintf('<a href="%s">%s</a>', esc_url($found[2]), $found[1]);
        $html = preg_replace_callback('/\[(.+?)\]\((\S+?)\)/', $link, $html);
        return preg_match('/^(#{1,6}) (.*)/s', $html, $found)
            ? sprintf('<h%1$d>%2$s</h%1$d>', strlen($found[1]), $found[2])
            : "<p>$html</p>";
    }, preg_split('/(?:\r?\n){2,}/', trim($markdown), -1, PREG_SPLIT_NO_EMPTY));
    return implode("\n", $blocks);
}

add_filter('wp_revisions_to_keep', '__return_zero');
$stale = [];
foreach ($wpdb->get_results($wpdb->prepare("SELECT ID, guid FROM $wpdb->posts WHERE guid LIKE %s", GENERATED . '%')) as $page) {
    $stale[$page->guid] = (int) $page->ID;
}

foreach (glob(__DIR__ . '/*.md') as $file) {
    $slug = sanitize_title(basename($file, '.md'));
    preg_match('/^(?:\xEF\xBB\xBF)?(?:# (.*?)\r?(?:\n|$))?(.*)/s', file_get_contents($file), $parts);
    $page = [
        'ID' => $stale[GENERATED . $slug] ?? 0,
        'guid' => GENERATED . $slug,
        'post_type' => 'page',
        'post_status' => 'publish',
        'post_name' => $slug,
        'post_title' => $parts[1] ?: $slug,
        'post_content' => to_html($parts[2]),
    ];
    unset($stale[$page['guid']]);
    $result = wp_insert_post(wp_slash($page), true);
    if (is_wp_error($result)) {
        fwrite(STDERR, "$file: {$result->get_error_message()}\n");
        exit(1);
    }
    echo "Published $slug\n";
}

foreach ($stale as $id) {
    wp_delete_post($id, true);
}
