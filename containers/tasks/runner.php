<?php
// Sets WordPress up for the tasks, calls each, and reports how it went.

declare(strict_types=1);

namespace Staging\Tasks;

/** A task has done what would end a page of wp-admin: it has redirected, or called wp_die. */
final class PageEnded extends \RuntimeException
{
}

final class Runner
{
    private array $request;
    private bool $has_begun = false;

    /** @param array{address: string, isAtGate: bool, rehearsal?: string, tasks: array[]} $request */
    public function __construct(array $request)
    {
        $this->request = $request;
    }

    /** Call it before WordPress loads. */
    public function prepare(): void
    {
        [$host, $path] = explode('/', $this->request['address'], 2);
        $script = $this->request['isAtGate'] ? "/{$path}index.php" : "/{$path}wp-admin/index.php";
        $_SERVER = ['HTTP_HOST' => $host, 'SERVER_NAME' => preg_replace('~:\d+$~', '', $host), 'REQUEST_URI' => $script,
            'PHP_SELF' => $script, 'SCRIPT_NAME' => $script, 'REQUEST_METHOD' => 'GET', 'REMOTE_ADDR' => '127.0.0.1'] + $_SERVER;
        define('STAGING_TASKS', true);
        define('DISABLE_WP_CRON', true);
        // WordPress would mail the administrator, and pause the plugin.
        define('WP_DISABLE_FATAL_ERROR_HANDLER', true);
        ob_start(static fn (): string => '', 4096);

        $end_page = static function ($message): void {
            throw new PageEnded(is_wp_error($message) ? $message->get_error_message() : wp_strip_all_tags((string) $message));
        };
        self::add_hook('wp_die_handler', static fn () => $end_page);
        self::add_hook('wp_redirect', fn ($location) => $this->has_begun ? $end_page('It redirects.') : false);
        self::add_hook('enable_loading_advanced_cache_dropin', static fn (): bool => false);
        $this->request['isAtGate'] ? $this->prepare_for_gate() : $this->prepare_as_admin();
    }

    public function run(): void
    {
        self::report(['isReady' => true]);
        if (fgets(STDIN) === false) {
            return;
        }
        $this->has_begun = true;
        if (isset($this->request['rehearsal'])) {
            self::leave_rehearsal();
        }
        foreach ($this->request['tasks'] as $task) {
            $is_needed = !isset($task['plugins']) || self::has_loaded_any($task['plugins']);
            foreach ($task['each'] ?? [null] as $argument) {
                self::report($is_needed ? self::attempt($task['call'], $argument === null ? [] : [$argument]) : ['error' => null]);
            }
        }
    }

    private function prepare_for_gate(): void
    {
        // A cache outside the database has the old values until the commit's session ends, and flushes it.
        self::add_hook('enable_loading_object_cache_dropin', static fn (): bool => false);
        // A request to the site itself would wait at the gate, or before the commit would run this release on live data.
        self::add_hook('pre_http_request', static function ($response, $request, $url) {
            $is_own = wp_parse_url((string) $url, PHP_URL_HOST) === $_SERVER['SERVER_NAME'];
            return $is_own ? new \WP_Error('staging_gate', 'The site cannot call itself while its data changes.') : $response;
        }, 3);
        // Loading WordPress takes far longer than the tasks, so it is done ahead, on the data as it will be.
        if (isset($this->request['rehearsal'])) {
            define('DB_NAME', $this->request['rehearsal']);
            define('DB_USER', $this->request['rehearsal']);
        }
    }

    /** Plugins add their hooks for activation and migration only in wp-admin, and some only for an administrator. */
    private function prepare_as_admin(): void
    {
        define('WP_ADMIN', true);
        self::add_hook('setup_theme', static function (): void {
            $administrators = get_users(['role' => 'administrator', 'number' => 1, 'orderby' => 'ID', 'fields' => 'ID']);
            wp_set_current_user((int) ($administrators[0] ?? 0));
        });

        $leaving = [];
        foreach ($this->request['tasks'] as $task) {
            $leaving = [...$leaving, ...($task['call'] === __NAMESPACE__ . '\deactivate' ? $task['each'] : [])];
        }
        // A plugin has to be loaded to hear of its deactivation.
        self::add_hook('option_active_plugins', static fn ($active) => did_action('plugins_loaded') ? $active : array_unique([...(array) $active, ...$leaving]));
    }

    private static function leave_rehearsal(): void
    {
        global $wpdb;
        $live = json_decode(file_get_contents('/etc/staging/environment.json'), true)['constants'];
        $wpdb->close();
        $wpdb->dbname = $live['DB_NAME'];
        $wpdb->dbuser = $live['DB_USER'];
        $wpdb->db_connect();
        wp_cache_flush();
    }

    /** A task that failed once can outlive its plugin. */
    private static function has_loaded_any(array $folders): bool
    {
        $files = [...wp_get_active_and_valid_plugins(), ...(is_multisite() ? wp_get_active_network_plugins() : [])];
        return (bool) array_intersect($folders, array_map(static fn (string $file) => strtok(plugin_basename($file), '/'), $files));
    }

    private static function attempt(string $call, array $arguments): array
    {
        if (!is_callable($call)) {
            return ['error' => 'There is no such function.'];
        }
        try {
            $result = $call(...$arguments);
        } catch (\Throwable $error) {
            return ['error' => $error->getMessage() ?: get_class($error)];
        }
        return ['error' => is_wp_error($result) ? $result->get_error_message() : null];
    }

    /** A plugin may print anything, so these lines are marked. */
    private static function report(array $answer): void
    {
        @fwrite(STDOUT, "\nstaging-task " . json_encode($answer, JSON_INVALID_UTF8_SUBSTITUTE) . "\n");
    }

    /** WordPress adopts the hooks that it finds in $wp_filter when it loads. */
    private static function add_hook(string $name, \Closure $callback, int $accepted_args = 1): void
    {
        $GLOBALS['wp_filter'][$name][PHP_INT_MAX][] = ['function' => $callback, 'accepted_args' => $accepted_args];
    }
}
