<?php
// The rebuilds of Yoast SEO's recipe. It shows titles and descriptions from an index, which its watchers keep as
// posts, terms and settings are saved.

declare(strict_types=1);

namespace Staging\Tasks;

use Yoast\WP\SEO\Builders\Primary_Term_Builder;
use Yoast\WP\SEO\Integrations\Watchers;
use Yoast\WP\SEO\Repositories\Indexable_Repository;

function index_post(int $id): void
{
    if (!get_post($id)) {
        unindex($id, 'post');
        return;
    }
    YoastSEO()->classes->get(Primary_Term_Builder::class)->build($id);
    YoastSEO()->classes->get(Watchers\Indexable_Post_Watcher::class)->build_indexable($id);
}

function index_term(int $id): void
{
    if (!get_term($id) instanceof \WP_Term) {
        unindex($id, 'term');
        return;
    }
    YoastSEO()->classes->get(Watchers\Indexable_Term_Watcher::class)->build_indexable($id);
}

function index_archives(): void
{
    $classes = YoastSEO()->classes;
    $classes->get(Watchers\Indexable_Home_Page_Watcher::class)->build_indexable();
    $classes->get(Watchers\Indexable_Date_Archive_Watcher::class)->build_indexable();
    foreach (['404', 'search-result'] as $page) {
        $classes->get(Watchers\Indexable_System_Page_Watcher::class)->build_indexable($page);
    }
    foreach (get_post_types(['public' => true, 'has_archive' => true]) as $type) {
        $classes->get(Watchers\Indexable_Post_Type_Archive_Watcher::class)->build_indexable($type);
    }
}

/** One option holds the titles and descriptions of all terms. */
function index_described_terms(): void
{
    foreach ((array) get_option('wpseo_taxonomy_meta', []) as $terms) {
        foreach (array_keys((array) $terms) as $id) {
            index_term((int) $id);
        }
    }
}

function forget_permalinks(): void
{
    YoastSEO()->helpers->indexable->reset_permalink_indexables();
}

function unindex(int $id, string $type): void
{
    $indexable = YoastSEO()->classes->get(Indexable_Repository::class)->find_by_id_and_type($id, $type, false);
    if ($indexable) {
        $indexable->delete();
    }
}
