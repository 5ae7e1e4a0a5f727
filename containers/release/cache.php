<?php
// Behind a page cache: purges the pages that an edit changes, and marks those that must not be stored.

namespace Staging\Cache;

// The editor waits for the refills, so there are few. The other pages are only dropped.
const MOST_REFILLED = 12;
const MOST_ARCHIVE_PAGES = 20;
const AT_ONCE = 4;
const TIMEOUT_SECONDS = 5;

function hook(string $name, callable $function): void
{
    $GLOBALS['wp_filter'][$name][PHP_INT_MAX][] = ['accepted_args' => 1, 'function' => $function];
}

/** Pages 2 and up of a list of $posts posts. One more than it has, for the page that has just emptied. */
function later_pages(string $link, int $posts): array
{
    global $wp_rewrite;
    $last = min(MOST_ARCHIVE_PAGES, intdiv($posts, max(1, (int) get_option('posts_per_page'))) + 1);
    $page = static fn (int $number): string => $wp_rewrite->using_permalinks() && !str_contains($link, '?')
        ? user_trailingslashit(trailingslashit($link) . "$wp_rewrite->pagination_base/$number", 'paged')
        : add_query_arg('paged', $number, $link);
    return $last < 2 ? [] : array_map($page, range(2, $last));
}

/** Each list that shows the post, with a number of posts that it does not exceed. */
function archives_of(\WP_Post $post): array
{
    $published = static fn (string $type): int => (int) (wp_count_posts($type)->publish ?? 0);
    $total = $published($post->post_type);
    $archives = [home_url('/') => $published('post'), (string) get_post_type_archive_link($post->post_type) => $total];
    foreach (array_filter(get_object_taxonomies($post), 'is_taxonomy_viewable') as $taxonomy) {
        $terms = get_the_terms($post, $taxonomy);
        foreach (is_array($terms) ? $terms : [] as $term) {
            foreach ([$term->term_id, ...get_ancestors($term->term_id, $taxonomy, 'taxonomy')] as $id) {
                $link = get_term_link($id, $taxonomy);
                $archives[is_string($link) ? $link : ''] = $total;
            }
        }
    }
    if ($post->post_type === 'post') {
        [$year, $month, $day] = sscanf($post->post_date, '%d-%d-%d');
        $links = [get_author_posts_url($post->post_author), get_year_link($year), get_month_link($year, $month), get_day_link($year, $month, $day)];
        $archives += array_fill_keys($links, $total);
    }
    unset($archives['']);
    return $archives;
}

function feeds_of(\WP_Post $post): array
{
    $feeds = [get_feed_link(), get_feed_link('atom'), get_feed_link('comments_rss2'), get_post_comments_feed_link($post->ID)];
    $feeds[] = get_post_type_archive_feed_link($post->post_type);
    $feeds[] = get_author_feed_link($post->post_author);
    $terms = wp_get_object_terms($post->ID, array_filter(get_object_taxonomies($post), 'is_taxonomy_viewable'));
    foreach (is_array($terms) ? $terms : [] as $term) {
        $feeds[] = get_term_feed_link($term->term_id, $term->taxonomy);
    }
    return array_map(static fn ($feed): string => html_entity_decode((string) $feed), $feeds);
}

/** The pages that show the post as it is now, each with whether it is worth fetching again. */
function pages_of(\WP_Post $post): array
{
    $link = get_permalink($post);
    $archives = archives_of($post);
    $others = feeds_of($post);
    foreach ($archives as $archive => $posts) {
        array_push($others, ...later_pages($archive, $posts));
    }
    if (!str_contains($link, '?')) {
        for ($part = substr_count($post->post_content, '<!--nextpage-->') + 1; $part > 1; $part--) {
            $others[] = user_trailingslashit(trailingslashit($link) . $part, 'single_paged');
        }
    }
    return array_fill_keys([$link, ...array_keys($archives), get_feed_link()], true) + array_fill_keys(array_filter($others), false);
}

function request(array $target, string $url, bool $refill): \CurlHandle
{
    preg_match('~^(?:\w+:)?//([^/?#]*)/?([^#]*)~', $url, $parts);
    $headers = ['Host' => $parts[1] ?? ''] + $target['headers'] + ($refill ? ['X-Tempesta-Cache' => 'get'] : []);
    $handle = curl_init("{$target['origin']}/" . ($parts[2] ?? ''));
    curl_setopt_array($handle, [
        CURLOPT_CUSTOMREQUEST => 'PURGE',
        CURLOPT_HTTPHEADER => array_map(static fn ($name, $value) => "$name: $value", array_keys($headers), $headers),
        CURLOPT_RETURNTRANSFER => true,
        CURLOPT_PROXY => '',
        CURLOPT_TIMEOUT => TIMEOUT_SECONDS,
    ]);
    if ($target['onServer'] ?? false) {
        // The connection does not leave the server, so a certificate has nothing to prove.
        curl_setopt_array($handle, [
            CURLOPT_CONNECT_TO => ['::server.staging.internal:'],
            CURLOPT_SSL_VERIFYPEER => false,
            CURLOPT_SSL_VERIFYHOST => 0,
        ]);
    }
    return $handle;
}

function purge(array $target, array $pages): void
{
    // A page that saves a post whenever it is viewed would otherwise have itself fetched without end.
    $is_view = wp_using_themes() && ($_SERVER['REQUEST_METHOD'] ?? '') !== 'POST';
    $refilled = $is_view ? [] : array_slice(array_filter($pages), 0, MOST_REFILLED);
    $dropped = [];
    foreach (array_keys($pages) as $url) {
        // WordPress writes %d0 where a browser writes %D0, and a cache keeps the two apart.
        $dropped += [$url => false, preg_replace_callback('/%\w\w/', static fn ($code) => strtoupper($code[0]), $url) => false];
    }

    // All are dropped first, which is quick, so that a slow page leaves no other stale.
    foreach ([...array_chunk($dropped, AT_ONCE, true), ...array_chunk($refilled, AT_ONCE, true)] as $batch) {
        $all = curl_multi_init();
        $handles = [];
        foreach ($batch as $url => $refill) {
            curl_multi_add_handle($all, $handles[$url] = request($target, $url, $refill));
        }
        while (curl_multi_exec($all, $running) === CURLM_OK && $running > 0) {
            curl_multi_select($all);
        }
        foreach ($handles as $url => $handle) {
            $status = curl_getinfo($handle, CURLINFO_RESPONSE_CODE);
            if ($status === 0 || ($status !== 200 && !$batch[$url])) {
                $what = $batch[$url] ? 'refill' : 'purge';
                error_log("staging: the cache did not $what $url: " . ($status === 0 ? 'no answer.' : "status $status."));
                return;
            }
        }
    }
}

(static function (array $target): void {
    $pages = [];
    $note = static function ($id) use (&$pages, $target): void {
        $post = $id && !wp_installing() ? get_post($id) : null;
        if (!$post || !is_post_type_viewable($post->post_type) || get_post_status($post) !== 'publish') {
            return;
        }
        if (!$pages) {
            ignore_user_abort(true);
            // Once the request has written all that it will, WordPress's own shutdown hooks included.
            register_shutdown_function(static function () use (&$pages, $target): void {
                purge($target, $pages);
            });
        }
        $pages += pages_of($post);
    };

    // Before a change, for the pages that the post leaves, and after it, for those that it joins.
    foreach (['pre_post_update', 'wp_trash_post', 'before_delete_post', 'wp_after_insert_post', 'wp_update_comment_count'] as $name) {
        hook($name, $note);
    }

    hook('template_redirect', static function (): void {
        if (is_singular() && get_post_field('post_password', get_queried_object_id(), 'raw') !== '') {
            nocache_headers();
        }
    });
    // The constant by which plugins speak to page caches.
    header_register_callback(static function (): void {
        if (defined('DONOTCACHEPAGE') && DONOTCACHEPAGE) {
            header('Cache-Control: no-cache', false);
        }
    });
})($settings['purge']);
