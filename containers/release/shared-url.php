<?php
// For an environment under production's URL.

// Only the page itself can say which environment this is, and how to get back.
foreach (['wp_footer', 'admin_footer', 'login_footer'] as $hook) {
    $GLOBALS['wp_filter'][$hook][PHP_INT_MAX][] = [
        'accepted_args' => 0,
        'function' => static function () use ($settings): void {
            $style = 'position:fixed;right:12px;bottom:12px;z-index:2147483647;padding:8px 14px;border-radius:6px;'
                . 'background:#7a3e00;color:#fff;font:14px/1.4 system-ui,sans-serif;box-shadow:0 1px 6px #0006';
            $way_back = $settings['route'] === 'cookie'
                ? '<a href="/.staging/leave" target="_top" style="color:#fff;text-decoration:underline">Back to production</a>'
                : 'Remove its line from your hosts file to get production.';
            printf(
                '<div id="staging-banner" role="status" style="%s">This is <strong>%s</strong>. %s</div>',
                $style,
                esc_html($settings['environment']),
                $way_back
            );
        },
    ];
}

// A tab keeps production's scripts and styles in memory even when it is told to clear its cache, so ours get other URLs.
foreach (['script_loader_src', 'style_loader_src'] as $hook) {
    $GLOBALS['wp_filter'][$hook][PHP_INT_MAX][] = [
        'accepted_args' => 1,
        'function' => static fn ($url) => is_string($url) && strpos($url, "{$settings['url']}/") === 0
            ? $url . (strpos($url, '?') === false ? '?' : '&') . "staging={$settings['environment']}"
            : $url,
    ];
}
