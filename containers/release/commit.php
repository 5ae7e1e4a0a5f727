<?php
// Moves the data from one release to another while no request is using it: see gate.php. It runs here, next to the
// database, so that visitors wait for no network. Takes a JSON request a line, and answers each with a JSON line.
// The gate opens when the input ends, or is silent for ten seconds.

const GATE = '/srv/gate';
const SILENCE_SECONDS = 10;
const STALE = [1062, 1205, 1213];

function open_lock(string $path)
{
    return @fopen($path, 'r') ?: fopen($path, 'c');
}

/** The files of the seconds in which a request began that is still running. */
function running(): array
{
    return array_filter(glob(GATE . '/running-*'), static fn ($path) => !flock(open_lock($path), LOCK_EX | LOCK_NB));
}

function wait_until(int $milliseconds, callable $is_done): bool
{
    for ($deadline = hrtime(true) + $milliseconds * 1_000_000; !$is_done(); usleep(2000)) {
        if (hrtime(true) > $deadline) {
            return false;
        }
    }
    return true;
}

function close_gate(array $request, $turnstile): array
{
    // Slow requests are waited for while the gate is still open, and those that outlast that are left behind.
    $slow = [];
    wait_until($request['slowMs'], static function () use (&$slow): bool {
        $now = time();
        $slow = array_diff(running(), [GATE . '/running-' . $now % 128, GATE . '/running-' . ($now - 1) % 128]);
        return !$slow;
    });
    $is_quiet = wait_until(5000, static fn () => flock($turnstile, LOCK_EX | LOCK_NB))
        && wait_until($request['patienceMs'], static fn () => !array_diff(running(), $slow));
    return ['status' => $is_quiet || $request['force'] ? 'closed' : 'busy', 'overlaps' => !$is_quiet || $slow];
}

function commit(array $request, mysqli $database): array
{
    ['statements' => $statements, 'from' => $from, 'to' => $to, 'host' => $host] = $request;
    // Written first, as a full disk must not come between the commit and this.
    if (@file_put_contents(GATE . '/next', $host) !== strlen($host)) {
        return ['status' => 'failed', 'error' => 'the disk is full'];
    }
    $undos = [];
    foreach ([['sql' => 'START TRANSACTION'], ...$statements, ['sql' => 'COMMIT']] as $statement) {
        $is_done = $database->query($statement['sql']) !== false;
        if (!$is_done || $database->affected_rows !== ($statement['rows'] ?? $database->affected_rows)) {
            $status = $is_done || in_array($database->errno, STALE, true) ? 'stale' : 'failed';
            $answer = ['status' => $status, 'error' => "error $database->errno", 'table' => $statement['table'] ?? null];
            // A table without transactions is put back row by row.
            array_map([$database, 'query'], [...array_reverse($undos), 'ROLLBACK']);
            return $answer;
        }
        if (isset($statement['undo'])) {
            $undos[] = $statement['undo'];
        }
    }
    rename(GATE . '/next', GATE . "/after-$from");
    @unlink(GATE . "/after-$to");
    return ['status' => 'committed'];
}

function next_request(?int $seconds): ?array
{
    [$readable, $none] = [[STDIN], null];
    $line = stream_select($readable, $none, $none, $seconds) ? fgets(STDIN) : false;
    // A line with no end was cut short.
    return $line !== false && substr($line, -1) === "\n" ? json_decode($line, true, 8, JSON_THROW_ON_ERROR) : null;
}

$staging_settings = json_decode(file_get_contents('/etc/staging/environment.json'), true);
if (is_file('/srv/site/wp-content/object-cache.php')) {
    $_SERVER['HTTP_HOST'] = preg_replace('~^\w+://~', '', $staging_settings['url']);
    $_SERVER['REQUEST_URI'] = '/';
    define('SHORTINIT', true);
    ob_start(static fn () => '');
    require '/srv/site/wp-load.php';
    ob_end_clean();
}

(static function (array $constants, int $release): void {
    mysqli_report(MYSQLI_REPORT_OFF);
    $database = mysqli_init();
    $database->options(MYSQLI_OPT_CONNECT_TIMEOUT, 10);
    $database->options(MYSQLI_OPT_READ_TIMEOUT, 60);
    if (!$database->real_connect($constants['DB_HOST'], $constants['DB_USER'], $constants['DB_PASSWORD'], $constants['DB_NAME'], null, null, MYSQLI_CLIENT_FOUND_ROWS)) {
        exit(1);
    }
    $database->set_charset('utf8mb4');
    $database->query('SET innodb_lock_wait_timeout = 1, lock_wait_timeout = 1');
    $database->query('SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED');
    foreach (glob(GATE . '/after-*') as $path) {
        if ((int) substr($path, strlen(GATE . '/after-')) < $release - 100) {
            unlink($path);
        }
    }

    $turnstile = open_lock(GATE . '/turnstile');
    $answer = [];
    $is_committed = false;
    for ($request = next_request(600); $request; $request = next_request(SILENCE_SECONDS)) {
        if (isset($request['close'])) {
            $answer = close_gate($request['close'], $turnstile);
        }
        if (isset($request['commit']) && $answer['status'] === 'closed') {
            $answer = commit($request['commit'], $database) + $answer;
            $is_committed = $answer['status'] === 'committed';
        }
        fwrite(STDOUT, json_encode($answer) . "\n");
        if (!$request['holds'] || !in_array($answer['status'], ['closed', 'committed'], true)) {
            break;
        }
    }
    if ($is_committed && function_exists('wp_cache_flush')) {
        wp_cache_flush();
    }
})($staging_settings['constants'], $staging_settings['release']);
