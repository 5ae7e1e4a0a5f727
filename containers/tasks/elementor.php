<?php
// The rebuilds of Elementor's recipe. Without these meta keys it writes a page's CSS again at the next view. The files
// stay until then, as a page that is on its way to a visitor still needs them.

declare(strict_types=1);

namespace Staging\Tasks;

const ELEMENTOR_CACHES = ['_elementor_css', '_elementor_element_cache', '_elementor_page_assets'];

function forget_elementor_page(int $id): void
{
    // The site's colours and fonts are kept as a template, and any page can embed a template.
    if (get_post_type($id) === 'elementor_library') {
        forget_elementor_pages();
        return;
    }
    foreach (ELEMENTOR_CACHES as $key) {
        delete_post_meta($id, $key);
    }
}

function forget_elementor_pages(): void
{
    foreach (ELEMENTOR_CACHES as $key) {
        delete_post_meta_by_key($key);
    }
    delete_option('_elementor_global_css');
}
