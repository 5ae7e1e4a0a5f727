<?php
// Tells the database whether this request's writes are side effects. A request that writes nothing sends it nothing.

declare(strict_types=1);

namespace Staging\Notes;

use function Staging\add_hook;
use function Staging\to_string;

use const Staging\LAST;
use const Staging\NOTES_CHECKED_FILE;

final class Labels
{
    // A table can also be made or altered outside WordPress.
    private const CHECK_EVERY_SECONDS = 60;

    private array $constants;
    private string $request;
    private bool $is_edit = false;
    /** The id of the connection that has the label, if one has. */
    private ?int $labelled = null;
    private ?Notebook $notebook = null;
    private bool $has_checked = false;
    private bool $has_altered = false;
    /** The tables as they were before a side effect altered one. */
    private ?array $tables_before = null;

    public function __construct(array $constants)
    {
        $this->constants = $constants;
        $this->request = bin2hex(random_bytes(8));
        add_hook('query', LAST, function ($sql) {
            if (!preg_match('~^[\s(]*(?:SELECT|SHOW|DESCRIBE|SET)\b~i', to_string($sql))) {
                $this->before_write(to_string($sql));
            }
            return $sql;
        }, 1);
    }

    public function is_edit(): bool
    {
        return $this->is_edit;
    }

    public function set_edit(bool $is_edit): void
    {
        $this->is_edit = $is_edit;
        // Some plugins write through the connection itself, and their edit must not pass for a side effect.
        if ($is_edit && $this->labelled !== null) {
            mysqli_query($GLOBALS['wpdb']->dbh, 'SET @staging_request = NULL');
            $this->labelled = null;
        }
    }

    /** Returns what `$work` does, or null if it fails, which must not fail the request. */
    public function with_notebook(callable $work)
    {
        try {
            require_once __DIR__ . '/notebook.php';
            return $work($this->notebook ??= new Notebook($this->constants));
        } catch (\Throwable $error) {
            error_log('staging could not note side effects, so they may count as edits: ' . $error->getMessage());
            return null;
        }
    }

    private function before_write(string $sql): void
    {
        $this->watch_tables();
        if ($this->changes_definition($sql)) {
            $this->has_altered = true;
            $this->tables_before = $this->is_edit ? null : $this->with_notebook(static fn (Notebook $notebook) => $notebook->read_tables());
            register_shutdown_function(fn () => $this->watch_tables());
        }
        $connection = $GLOBALS['wpdb']->dbh;
        if (!$this->is_edit && $connection instanceof \mysqli && $this->labelled !== $connection->thread_id) {
            mysqli_query($connection, "SET @staging_request = '$this->request'");
            $this->labelled = $connection->thread_id;
        }
    }

    /** Some plugins make sure of their tables at every request. */
    private function changes_definition(string $sql): bool
    {
        if (preg_match('~^\s*CREATE\s+TABLE\s+IF\s+NOT\s+EXISTS\s+`?(\w+)`?[\s(]~i', $sql, $match)) {
            return !$this->with_notebook(static fn (Notebook $notebook) => $notebook->has_table($match[1]));
        }
        return preg_match('~^\s*(?:CREATE|ALTER|RENAME)\s+TABLE\b~i', $sql) === 1;
    }

    private function watch_tables(): void
    {
        if ($this->has_altered || (!$this->has_checked && !self::was_checked_lately())) {
            // Each user has a file of their own, as on `local` two of them run PHP.
            $lock = @fopen(self::checked_file(), 'ce');
            if ($lock && flock($lock, LOCK_EX) && ($this->has_altered || !self::was_checked_lately())) {
                $this->with_notebook(fn (Notebook $notebook) => $notebook->watch_tables($this->tables_before));
                fwrite($lock, '1');
            }
        }
        [$this->has_checked, $this->has_altered, $this->tables_before] = [true, false, null];
    }

    private static function was_checked_lately(): bool
    {
        clearstatcache(false, self::checked_file());
        return @filesize(self::checked_file()) > 0 && filemtime(self::checked_file()) > time() - self::CHECK_EVERY_SECONDS;
    }

    private static function checked_file(): string
    {
        return NOTES_CHECKED_FILE . '-' . posix_geteuid();
    }
}
