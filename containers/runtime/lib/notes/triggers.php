<?php
// Has the database note what side effects do to each row, so that a snapshot can tell them from edits. A write is a side
// effect if its connection has set @staging_request. src/database/notes.ts makes the table, and reads it.
//
// A note's `id` is a digest of the row's primary key, or of the whole row where there is none. `earlier` holds the last
// edited values of the columns that side effects changed, in hex, with "-" for NULL. `seen` holds the values of side
// effects that an edit has replaced. These are the states:
//   added     A side effect added the row, in the request `request`.
//   adopted   An edit has changed such a row.
//   deleted   An edit has deleted a row that had a note. It may have replaced an option or meta that is `removed`.
//   changed   Any other row that exists.
//   removed   A side effect deleted a row that it had not added.
//   gone      Any other row that was deleted.
// The same table has the states `column`, for what a side effect added to a table's definition, and `job`.

declare(strict_types=1);

namespace Staging\Notes;

const TRIGGER_PREFIX = 'staging_note_';

/** Every statement is an upsert on the note's primary key, which locks no gap and so adds no deadlock. */
final class Triggers
{
    private string $notes;
    private string $table;
    /** @var array<string, array{type: string, is_text: bool, is_key: bool}> */
    private array $columns;

    public function __construct(string $notes, string $table, array $columns)
    {
        $this->notes = $notes;
        $this->table = $table;
        $this->columns = $columns;
    }

    /** Returns the CREATE statements by trigger name. A name starts with `name_start`, and changes with its statement. */
    public function statements(): array
    {
        $update = "IF {$this->id('OLD')} <> {$this->id('NEW')} THEN {$this->on_delete()} {$this->on_insert()}
            ELSE {$this->on_update()} END IF;";
        $statements = [];
        foreach (['INSERT' => $this->on_insert(), 'UPDATE' => $update, 'DELETE' => $this->on_delete()] as $event => $body) {
            // The site's write must succeed after a column was dropped, and in a copy that has no table of notes.
            $sql = "AFTER $event ON " . quote_name($this->table) . " FOR EACH ROW BEGIN
                DECLARE EXIT HANDLER FOR 1054 DELETE FROM $this->notes WHERE table_name = " . bytes($this->table) . ";
                DECLARE EXIT HANDLER FOR 1142, 1146 BEGIN END;
                IF {$this->is_worth_noting($event === 'DELETE' ? 'OLD' : 'NEW')} THEN $body END IF;
            END";
            $name = self::name_start($this->table) . substr(md5($sql), 0, 16);
            $statements[$name] = "CREATE TRIGGER $name $sql";
        }
        return $statements;
    }

    public static function name_start(string $table): string
    {
        return TRIGGER_PREFIX . substr(md5($table), 0, 16);
    }

    private function on_insert(): string
    {
        return $this->by_cause(
            $this->upsert('NEW', 'changed', "'{}'", "earlier = '{}', state = 'changed'"),
            $this->upsert('NEW', 'added', "'{}'", "earlier = IF(state = 'removed', earlier, '{}'),
                request = @staging_request, state = IF(state = 'removed', 'changed', 'added')")
        );
    }

    private function on_update(): string
    {
        $has_changed = static function (string $name): string {
            $column = quote_name($name);
            return "NOT (CAST(OLD.$column AS BINARY) <=> CAST(NEW.$column AS BINARY))";
        };
        // A null removes its key from a JSON object. No column's name ends with a space.
        $edited = $this->object(static fn (string $name) => ["IF({$has_changed($name)}, " . text($name) . ', ' . text("$name ") . ')', 'NULL']);
        $earlier = $this->object(fn (string $name) => [text($name), "IF({$has_changed($name)}, {$this->hex('OLD', $name)}, NULL)"]);
        $write = $this->by_cause(
            $this->upsert('NEW', 'changed', "'{}'", "seen = IF(state = 'added' OR earlier <> '{}', JSON_MERGE_PATCH('{}', $earlier, seen), seen),
                earlier = IF(state = 'added', '{}', JSON_MERGE_PATCH(earlier, $edited)),
                state = IF(state = 'added', 'adopted', state)"),
            $this->upsert('NEW', 'changed', "JSON_MERGE_PATCH('{}', $earlier)", 'earlier = JSON_MERGE_PATCH(VALUES(earlier), earlier)')
        );
        return 'IF ' . implode(' OR ', array_map($has_changed, $this->names())) . " THEN $write END IF;";
    }

    private function on_delete(): string
    {
        $row = $this->object(fn (string $name) => [text($name), $this->hex('OLD', $name)]);
        return $this->by_cause(
            $this->upsert('OLD', 'gone', "'{}'", "earlier = $row, state = 'deleted'"),
            $this->upsert('OLD', 'removed', $row, "earlier = IF(state = 'added', '{}', JSON_MERGE_PATCH(VALUES(earlier), earlier)),
                state = IF(state = 'added', 'gone', 'removed')")
        );
    }

    private function by_cause(string $for_edit, string $for_side_effect): string
    {
        return "IF @staging_request IS NULL THEN $for_edit ELSE $for_side_effect END IF;";
    }

    private function upsert(string $row, string $state, string $earlier, string $update): string
    {
        $values = [bytes($this->table), $this->id($row), "'$state'", "IFNULL(@staging_request, '')", $earlier, "'{}'"];
        return "INSERT INTO $this->notes VALUES (" . implode(', ', $values) . ") ON DUPLICATE KEY UPDATE $update;";
    }

    /** Most of what page views write is transients, which never travel. */
    private function is_worth_noting(string $row): string
    {
        return isset($this->columns['option_name'], $this->columns['autoload'])
            ? "$row.option_name NOT LIKE '%\\_transient\\_%' AND $row.option_name NOT IN ('cron', 'rewrite_rules')"
            : 'TRUE';
    }

    private function id(string $row): string
    {
        $key = array_filter($this->names(), fn (string $name): bool => $this->columns[$name]['is_key']) ?: $this->names();
        return "SHA2(CONCAT_WS(',', " . implode(', ', array_map(fn (string $name) => $this->hex($row, $name), $key)) . '), 256)';
    }

    /** The value as a changeset has it: text in UTF-8, and a number as its digits. */
    private function hex(string $row, string $name): string
    {
        ['type' => $type, 'is_text' => $is_text] = $this->columns[$name];
        $value = "$row." . quote_name($name) . ($type === 'bit' ? ' + 0' : '');
        return 'IFNULL(HEX(' . ($is_text ? "CONVERT($value USING utf8mb4)" : "CAST($value AS BINARY)") . "), '-')";
    }

    /** @param callable(string): string[] $entry Gives the key and the value for a column. */
    private function object(callable $entry): string
    {
        return 'JSON_OBJECT(' . implode(', ', array_merge(...array_map($entry, $this->names()))) . ')';
    }

    /** PHP turns a key that is a number into an integer. */
    private function names(): array
    {
        return array_map('strval', array_keys($this->columns));
    }
}

function quote_name(string $name): string
{
    return '`' . str_replace('`', '``', $name) . '`';
}

function bytes(string $value): string
{
    return "X'" . bin2hex($value) . "'";
}

function text(string $value): string
{
    return 'CONVERT(' . bytes($value) . ' USING utf8mb4)';
}
