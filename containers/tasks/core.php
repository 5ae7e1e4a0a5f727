<?php
// The tasks that any plugin or theme can need.

declare(strict_types=1);

namespace Staging\Tasks;

const MOST_REDIRECTS = 3;

/** Loading WordPress was the task: most plugins migrate their data as they boot. */
function migrate_at_boot(): void
{
}

/** Others wait for the first page of wp-admin. One that redirects to its welcome page does so once. */
function migrate_in_admin(): void
{
    for ($redirects = 0; ; $redirects++) {
        try {
            do_action('admin_init');
            return;
        } catch (PageEnded $ended) {
            if ($redirects === MOST_REDIRECTS) {
                throw $ended;
            }
        }
    }
}

/** The list of active plugins has come with the data, and so have the plugin's tables and settings. */
function activate(string $plugin): void
{
    if (is_plugin_active($plugin)) {
        do_action("activate_$plugin", false);
    }
}

function deactivate(string $plugin): void
{
    if (!is_plugin_active($plugin)) {
        do_action("deactivate_$plugin", false);
    }
}

/** WordPress keeps the list of a theme's patterns for half an hour, unless the theme's version changes. */
function forget_patterns(): void
{
    foreach (wp_get_themes() as $theme) {
        if (method_exists($theme, 'delete_pattern_cache')) {
            $theme->delete_pattern_cache();
        }
    }
}
