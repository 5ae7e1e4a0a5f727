<?php
// Prepares a request for WordPress. This runs on every request, so a feature's file is loaded only where it is used.

declare(strict_types=1);

namespace Staging;

require_once __DIR__ . '/layout.php';
require_once __DIR__ . '/hooks.php';
require_once __DIR__ . '/gate.php';
require_once __DIR__ . '/ids.php';
require_once __DIR__ . '/self-requests.php';
require_once __DIR__ . '/tabs.php';

/** Turns on the features that the settings ask for, and returns the settings. */
function boot(array $settings): array
{
    ['environment' => $environment, 'url' => $url, 'route' => $route, 'release' => $release] = $settings;
    $self_requests = new SelfRequests($url, $settings['hosts']);

    $is_probe = ($_SERVER['SERVER_ADDR'] ?? '') === ($settings['probeAddress'] ?? null);
    if ($is_probe) {
        require_once __DIR__ . '/probe.php';
        Probe::start();
        if (isset($settings['rehearsal'])) {
            require_once __DIR__ . '/rehearsal.php';
            use_rehearsal($settings['rehearsal'], $self_requests);
        }
    } elseif (PHP_SAPI !== 'cli' && ($successor = pass_gate($release)) !== null) {
        require_once __DIR__ . '/forward.php';
        forward_request($successor);
        exit;
    }

    define_constants($settings['constants']);
    detect_https($url);
    refuse_tab_of_other_environment($environment);
    label_editor_requests($environment);
    use_consecutive_ids_for_new_sites();
    if ($settings['gapless']) {
        use_consecutive_ids_in_tables($settings['tablePrefix'], $settings['gapless']);
    }
    $self_requests->keep_in_container();
    ignore_old_upload_path();

    if ($route !== 'host') {
        require_once __DIR__ . '/shared-url.php';
        show_banner($environment, $route);
        mark_asset_urls($environment, $url);
    }
    if (isset($settings['guards'])) {
        require_once __DIR__ . '/guards/guards.php';
        apply_guards($settings['guards'], $environment, $release, $self_requests);
    }
    $labels = null;
    if (isset($settings['notes']) && !($is_probe && isset($settings['rehearsal'])) && !defined('WP_INSTALLING')) {
        require_once __DIR__ . '/notes/causes.php';
        $labels = Notes\label_writes($settings['constants'], $settings['notes']['visits'], $self_requests);
        if (($settings['guards']['cron'] ?? false) && !$is_probe && PHP_SAPI !== 'cli') {
            require_once __DIR__ . '/guards/jobs.php';
            run_harmless_jobs($settings['notes']['harmlessJobs']);
        }
    }
    keep_htaccess_unless_edited($labels);
    // Only the local environment has this key.
    if (isset($settings['anyLogin'])) {
        require_once __DIR__ . '/local.php';
        register_base_image_themes();
        if ($settings['anyLogin']) {
            accept_local_password();
        }
    }
    if (defined('DOING_CRON') && PHP_SAPI !== 'cli') {
        require_once __DIR__ . '/cron.php';
        if (!take_cron_lock()) {
            exit;
        }
        if (!($settings['guards']['cron'] ?? false)) {
            publish_missed_posts();
        }
    }
    if (isset($settings['purge'])) {
        require_once __DIR__ . '/cache/hooks.php';
        purge_after_edits($settings['purge']);
        mark_uncacheable_pages();
    }
    return $settings;
}

/** A constant that is already defined keeps its value, which is how a rehearsal replaces DB_NAME. */
function define_constants(array $constants): void
{
    foreach ($constants as $name => $value) {
        if (!defined($name)) {
            define($name, $value);
        }
    }
}

/** The proxy sets X-Forwarded-Proto itself, whatever the visitor sent. Only the site's own requests come without it. */
function detect_https(string $site_url): void
{
    if (($_SERVER['HTTP_X_FORWARDED_PROTO'] ?? parse_url($site_url, PHP_URL_SCHEME)) === 'https') {
        $_SERVER['HTTPS'] = 'on';
        $_SERVER['REQUEST_SCHEME'] = 'https';
        $_SERVER['SERVER_PORT'] = (string) (parse_url($site_url, PHP_URL_PORT) ?? 443);
    }
}

/**
 * Plugins flush the rewrite rules as they boot, and WordPress then words its part of .htaccess afresh. That would be an
 * edit which git lacks, and would stop the next deploy.
 */
function keep_htaccess_unless_edited(?Notes\Labels $labels): void
{
    add_hook('flush_rewrite_rules_hard', LAST, static function ($is_hard) use ($labels) {
        $has_rules = preg_match('~^\s*RewriteRule\s.*index\.php~m', (string) @file_get_contents(DOCUMENT_ROOT . '/.htaccess'));
        return $has_rules && !($labels && $labels->is_edit()) ? false : $is_hard;
    }, 1);
}

/** A site that was moved often still names the uploads folder of its old server. */
function ignore_old_upload_path(): void
{
    add_hook('option_upload_path', FIRST, static function ($path) {
        return is_string($path) && preg_match('~^/.*/wp-content/uploads/?$~', $path) ? '' : $path;
    }, 1);
}
