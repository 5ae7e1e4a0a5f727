<?php
// Where two environments share a URL, a tab that was opened on one can find itself talking to the other. The block
// editor would then fetch a fresh nonce by itself, and save the post there. So its requests say where they belong.

if (($_SERVER['HTTP_X_STAGING_TAB'] ?? $settings['environment']) !== $settings['environment']) {
    header('Content-Type: application/json', true, 409);
    header('Cache-Control: no-store');
    exit(json_encode([
        'code' => 'staging_other_environment',
        'message' => "This browser is now on {$settings['environment']}, and this tab was opened elsewhere. Go back there, then try again.",
    ]));
}

$GLOBALS['wp_filter']['wp_default_scripts'][PHP_INT_MAX][] = [
    'accepted_args' => 1,
    'function' => static function ($scripts) use ($settings): void {
        $name = json_encode($settings['environment']);
        // Another origin would refuse a header that it does not know.
        $middleware = "wp.apiFetch.use((options, next) => next(new URL(options.url || '/', location.href).origin === location.origin"
            . " && !(options.headers instanceof Headers) ? { ...options, headers: { ...options.headers, 'X-Staging-Tab': $name } } : options));";
        $add = static fn () => $scripts->add_inline_script('wp-api-fetch', $middleware);
        did_action('init') ? $add() : add_action('init', $add);
    },
];
