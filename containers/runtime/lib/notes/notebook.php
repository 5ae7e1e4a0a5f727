<?php
// Keeps every table's triggers up to date, and writes the notes that no trigger can. It has a connection of its own, so
// that it ends none of the site's transactions. Where it fails, writes go unnoted, and so count as edits.

declare(strict_types=1);

namespace Staging\Notes;

require_once __DIR__ . '/triggers.php';

final class Notebook
{
    private \mysqli $connection;
    private string $notes;

    /** @param array $constants WordPress's constants, such as DB_HOST. */
    public function __construct(array $constants)
    {
        ['DB_HOST' => $host, 'DB_USER' => $user, 'DB_PASSWORD' => $password, 'DB_NAME' => $schema] = $constants;
        $this->connection = @new \mysqli($host, $user, $password, $schema);
        $this->connection->set_charset('utf8mb4');
        // While a trigger waits for its table, so does every request behind it.
        $this->query("SET lock_wait_timeout = 2, sql_mode = ''");
        $this->notes = 'staging.' . quote_name("notes_$schema");
    }

    /** Returns the stored columns of each table. */
    public function read_tables(): array
    {
        $keys = [];
        foreach ($this->query("SELECT table_name, column_name FROM information_schema.statistics
            WHERE table_schema = DATABASE() AND index_name = 'PRIMARY'") as [$table, $column]) {
            $keys[$table][$column] = true;
        }
        $tables = array_fill_keys(array_column($this->query("SHOW FULL TABLES WHERE Table_type = 'BASE TABLE'"), 0), []);
        foreach ($this->query("SELECT table_name, column_name, data_type, character_set_name FROM information_schema.columns
            WHERE table_schema = DATABASE() AND IFNULL(generation_expression, '') = '' ORDER BY ordinal_position") as [$table, $column, $type, $charset]) {
            if (isset($tables[$table])) {
                $tables[$table][$column] = ['type' => $type, 'is_text' => $charset !== null, 'is_key' => isset($keys[$table][$column])];
            }
        }
        return $tables;
    }

    /** @param array|null $before What `read_tables` gave before a side effect changed some definitions. */
    public function watch_tables(?array $before = null): void
    {
        $tables = $this->read_tables();
        $existing = [];
        foreach ($this->query("SELECT event_object_table, trigger_name FROM information_schema.triggers
            WHERE event_object_schema = DATABASE() AND trigger_name LIKE '" . TRIGGER_PREFIX . "%'") as [$table, $name]) {
            $existing[$table][] = $name;
        }
        $missing = [];
        foreach ($tables as $table => $columns) {
            $wanted = (new Triggers($this->notes, (string) $table, $columns))->statements();
            $missing[] = $this->drop_outdated((string) $table, $existing[$table] ?? [], $wanted);
        }
        // A table that was renamed had the names that its successor needs.
        foreach (array_merge(...$missing) as $sql) {
            $this->query($sql);
        }
        foreach ($before === null ? [] : $tables as $table => $columns) {
            foreach (isset($before[$table]) ? array_keys(array_diff_key($columns, $before[$table])) : [''] as $column) {
                $this->write((string) $table, "column $column", 'column');
            }
        }
    }

    /** @param string $name Letters, digits and underscores. */
    public function has_table(string $name): bool
    {
        return $this->query("SELECT 1 FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name = '$name'") !== [];
    }

    public function note_job(string $job): void
    {
        $this->write('', md5($job), 'job');
    }

    /** Returns whether an edit queued the job, and forgets it. */
    public function take_job(string $job): bool
    {
        $this->query("DELETE FROM $this->notes WHERE table_name = '' AND id = " . bytes(md5($job)));
        return $this->connection->affected_rows > 0;
    }

    /** Returns the statements of the triggers that the table then lacks. */
    private function drop_outdated(string $table, array $existing, array $wanted): array
    {
        // An edit may have gone unseen, which the older notes would hide.
        if (count(preg_grep('~^' . Triggers::name_start($table) . '~', $existing)) !== count($wanted)) {
            $this->query("DELETE FROM $this->notes WHERE table_name = " . bytes($table));
        }
        foreach (array_diff($existing, array_keys($wanted)) as $name) {
            $this->query('DROP TRIGGER IF EXISTS ' . quote_name($name));
        }
        return array_diff_key($wanted, array_flip($existing));
    }

    private function write(string $table, string $id, string $state): void
    {
        $this->query("REPLACE INTO $this->notes VALUES (" . bytes($table) . ', ' . bytes($id) . ", '$state', '', '{}', '{}')");
    }

    private function query(string $sql): array
    {
        $result = $this->connection->query($sql);
        if ($result === false) {
            throw new \RuntimeException($this->connection->error);
        }
        return $result === true ? [] : $result->fetch_all();
    }
}
