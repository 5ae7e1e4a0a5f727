<?php
// Keeps an environment other than production from reaching the world. None of it is stored in the database, from where
// a snapshot would carry it to production.

(static function (array $guards) use ($settings): void {
    $on = static function (string $hook, callable $function, int $accepted_args = 0): void {
        $GLOBALS['wp_filter'][$hook][PHP_INT_MAX][] = compact('function', 'accepted_args');
    };

    if ($guards['mail']) {
        require __DIR__ . '/mail.php';
        $on('admin_menu', static fn () => add_management_page('Caught mail', 'Caught mail', 'manage_options', 'staging-mail', static function (): void {
            require __DIR__ . '/mail-page.php';
        }));
        // For a plugin that bypasses wp_mail, but sets up its mailer as WordPress does.
        $on('phpmailer_init', static fn ($mailer) => $mailer->clearAllRecipients(), 1);
    }

    if ($guards['http'] !== false) {
        $is_allowed = static function (string $url) use ($guards): bool {
            $host = rtrim(strtolower((string) parse_url($url, PHP_URL_HOST)), '.');
            $is_below = static fn (string $allowed): bool => substr(".$host", -strlen(".$allowed")) === ".$allowed";
            return staging_is_own_url($url) || array_filter($guards['http'], $is_below) !== [];
        };
        $refusal = static fn (string $url): string => sprintf(
            '%s may not call %s. To allow it, list that host under guards.http in staging.yml.',
            $settings['environment'],
            parse_url($url, PHP_URL_HOST)
        );
        $on('pre_http_request', static fn ($answer, $request, $url) => $answer !== false || $is_allowed((string) $url)
            ? $answer
            : new WP_Error('http_request_not_executed', $refusal((string) $url)), 3);
        $on('requests-requests.before_redirect', static function ($url) use ($is_allowed, $refusal): void {
            if (!$is_allowed($url)) {
                $exception = class_exists('WpOrg\Requests\Exception') ? 'WpOrg\Requests\Exception' : 'Requests_Exception';
                throw new $exception($refusal($url), 'staging.refused');
            }
        }, 1);
    }

    if ($guards['cron']) {
        defined('DISABLE_WP_CRON') || define('DISABLE_WP_CRON', true);
        $on('pre_get_ready_cron_jobs', static fn () => []);
        $on('action_scheduler_allow_async_request_runner', static fn () => false);
        $on('action_scheduler_queue_runner_concurrent_batches', static fn () => 0);
    }

    if ($guards['badge']) {
        $on('admin_bar_menu', static fn ($bar) => $bar->add_node([
            'id' => 'staging-badge',
            'parent' => 'top-secondary',
            'title' => esc_html("{$settings['environment']} · release {$settings['release']}"),
            'href' => $guards['mail'] && current_user_can('manage_options') ? admin_url('tools.php?page=staging-mail') : false,
        ]), 1);
        $on('admin_bar_init', static fn () => wp_add_inline_style('admin-bar', sprintf(
            '#wpadminbar #wp-admin-bar-staging-badge>.ab-item{background:%s;color:#fff;font-weight:600;padding:0 12px}',
            $settings['environment'] === 'local' ? '#1a7f4b' : '#b4440a'
        )));
    }

    // That was the password for the whole environment, which WordPress would take for an application's.
    if ($guards['password']) {
        unset($_SERVER['PHP_AUTH_USER'], $_SERVER['PHP_AUTH_PW'], $_SERVER['HTTP_AUTHORIZATION'], $_SERVER['REDIRECT_HTTP_AUTHORIZATION']);
    }
})($settings['guards']);
