<?php
// Decides which of a request's writes are edits. docs/snapshots.md has the rules.

declare(strict_types=1);

namespace Staging\Notes;

use Staging\SelfRequests;

use function Staging\add_hook;
use function Staging\to_string;

use const Staging\FIRST;
use const Staging\LAST;

require_once __DIR__ . '/labels.php';

/** @param string[] $visits Patterns for the requests that are no edit, whoever makes them. */
function label_writes(array $constants, array $visits, SelfRequests $self_requests): Labels
{
    $labels = new Labels($constants);
    follow_jobs($labels);
    follow_theme_switch($labels);
    follow_self_requests($labels, $self_requests);
    if (PHP_SAPI === 'cli') {
        // A script that loads only a part of WordPress never gets to that hook.
        $labels->set_edit(defined('SHORTINIT'));
        add_hook('wp_loaded', LAST, static fn () => $labels->set_edit(!defined('STAGING_TASKS')));
    } elseif (!is_visit($visits)) {
        follow_nonces($labels);
        follow_api_logins($labels);
    }
    return $labels;
}

function is_visit(array $visits): bool
{
    // The heartbeat also saves drafts.
    $action = isset($_POST['action']) && !isset($_POST['data']['wp_autosave']) ? to_string($_POST['action']) : null;
    $uri = preg_replace('~_wp_http_referer=[^&]*~', '', $_SERVER['REQUEST_URI'] ?? '');
    $address = urldecode($uri) . ($action === null ? '' : (strpos($uri, '?') === false ? '?' : '&') . "action=$action");
    foreach ($visits as $pattern) {
        if (preg_match('~^' . str_replace('\*', '.*', preg_quote($pattern, '~')) . '$~s', $address)) {
            return true;
        }
    }
    return false;
}

/** WordPress has no hook for a nonce that is valid. It asks for a nonce's life as it checks one, and reports a failure. */
function follow_nonces(Labels $labels): void
{
    $was_edit = false;
    add_hook('nonce_life', LAST, static function ($life) use ($labels, &$was_edit) {
        $was_edit = $labels->is_edit();
        if (!$was_edit && is_checking_nonce() && can_edit(wp_get_current_user())) {
            $labels->set_edit(true);
        }
        return $life;
    }, 1);
    add_hook('wp_verify_nonce_failed', FIRST, static function () use ($labels, &$was_edit): void {
        $labels->set_edit($was_edit);
    });
}

function is_checking_nonce(): bool
{
    return in_array('wp_verify_nonce', array_column(debug_backtrace(DEBUG_BACKTRACE_IGNORE_ARGS, 8), 'function'), true);
}

/** An editor who is known by anything but the login cookie has shown a credential, such as an application password. */
function follow_api_logins(Labels $labels): void
{
    $by_cookie = false;
    add_hook('auth_cookie_valid', FIRST, static function () use (&$by_cookie): void {
        $by_cookie = true;
    });
    add_hook('set_current_user', LAST, static function () use ($labels, &$by_cookie): void {
        if (!$by_cookie && !defined('DOING_CRON') && can_edit($GLOBALS['current_user'])) {
            $labels->set_edit(true);
        }
    });
}

/** Plugins have roles of their own, so this is anyone who may do more than read. */
function can_edit($user): bool
{
    if (!$user instanceof \WP_User || !$user->exists()) {
        return false;
    }
    $capabilities = array_diff(array_keys(array_filter($user->allcaps)), $user->roles, ['read', 'level_0']);
    return $capabilities || (is_multisite() && is_super_admin($user->ID));
}

/** A job that runs once counts as what queued it. A recurring one is housekeeping. */
function follow_jobs(Labels $labels): void
{
    $queue = static function (string $job) use ($labels): void {
        if ($labels->is_edit()) {
            $labels->with_notebook(static fn (Notebook $notebook) => $notebook->note_job($job));
        }
    };
    $was_edit = false;
    $start = static function (string $job) use ($labels, &$was_edit): void {
        $was_edit = $labels->is_edit();
        $is_edit = $labels->with_notebook(static fn (Notebook $notebook) => $notebook->take_job($job)) ?? true;
        // Whoever runs a job by hand means its writes.
        $labels->set_edit($is_edit || ($was_edit && PHP_SAPI === 'cli'));
    };
    $end = static function () use ($labels, &$was_edit): void {
        $labels->set_edit($was_edit);
    };
    $name_event = static fn ($time, $hook, $args): string => 'cron ' . json_encode([(int) $time, $hook, $args]);
    add_hook('schedule_event', LAST, static function ($event) use ($queue, $name_event) {
        if (isset($event->hook, $event->timestamp, $event->args) && empty($event->schedule)) {
            $queue($name_event($event->timestamp, $event->hook, $event->args));
        }
        return $event;
    }, 1);
    // wp-cron.php takes each event off the schedule just before it runs it.
    add_hook('pre_unschedule_event', LAST, static function ($answer, $time = null, $hook = null, $args = null) use ($start, $name_event) {
        if (defined('DOING_CRON') && count($GLOBALS['wp_current_filter']) === 1) {
            $start($name_event($time, $hook, $args));
        }
        return $answer;
    }, 4);
    add_hook('action_scheduler_stored_action', LAST, static fn ($id) => $queue('action ' . to_string($id)), 1);
    add_hook('action_scheduler_before_execute', FIRST, static function ($id, $context = null) use ($labels, $start): void {
        $start('action ' . to_string($id));
        // The harmless jobs of guards/jobs.php write derived data, which production works out for itself.
        if ($context === 'staging') {
            $labels->set_edit(false);
        }
    }, 2);
    add_hook('action_scheduler_after_execute', LAST, $end);
    add_hook('action_scheduler_failed_execution', LAST, $end);
}

/** WordPress sets a new theme up at the next request, in a callback of priority 99. That is part of the switch. */
function follow_theme_switch(Labels $labels): void
{
    $was_edit = null;
    add_hook('init', 99, static function () use ($labels, &$was_edit): void {
        // Asking for an option that does not exist would cost a query.
        if (!empty(wp_load_alloptions()['theme_switched'])) {
            $was_edit = $labels->is_edit();
            $labels->set_edit(true);
        }
    });
    add_hook('init', 100, static function () use ($labels, &$was_edit): void {
        $labels->set_edit($was_edit ?? $labels->is_edit());
    });
}

/** A request that the site sends to itself counts as what sent it. */
function follow_self_requests(Labels $labels, SelfRequests $self_requests): void
{
    if (isset($_SERVER['HTTP_X_STAGING_EDIT']) && $_SERVER['REMOTE_ADDR'] === '127.0.0.1' && !defined('DOING_CRON')) {
        add_hook('wp_loaded', FIRST, static fn () => $labels->set_edit(true));
    }
    add_hook('http_request_args', LAST, static function ($request, $url = null) use ($labels, $self_requests) {
        if ($labels->is_edit() && is_array($request['headers'] ?? null) && $self_requests->is_own_url(to_string($url))) {
            $request['headers']['X-Staging-Edit'] = '1';
        }
        return $request;
    }, 2);
}
