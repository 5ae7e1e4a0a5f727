import type { Connection } from 'mysql2/promise';
import * as z from 'zod';
import type { KeyChange, LiveSource } from '../changeset/deploy/types.js';
import { changedColumns, lookupFor } from '../changeset/rows.js';
import type { CommitStatement } from '../engine/release/gate.js';
import { quoteName } from '../formats/sql/strings.js';
import type { Table } from '../formats/sql/table.js';
import { Notes, type TableNotes } from '../wordpress/snapshot/notes.js';
import { asUtf8, bytesLiteral, select, ServerError, textLiteral } from './fields/sql.js';
import { column, noneIfNoTable } from './schemas.js';

// containers/runtime/lib/notes/triggers.php describes the table, and makes the triggers that fill it.
const TRIGGERS = "information_schema.triggers WHERE trigger_name LIKE 'staging\\_note\\_%'";
const SAYS_NOTHING = "state = 'gone' OR (state = 'changed' AND earlier = '{}' AND seen = '{}')";
const NO_NOTES = ['ER_NO_SUCH_TABLE', 'ER_BAD_DB_ERROR'];

const valuesSchema = z
  .record(z.string(), z.string().regex(/^(?:-|[\dA-F]*)$/))
  .transform(
    (values) =>
      new Map(Object.entries(values).map(([name, hex]) => [name, hex === '-' ? null : Buffer.from(hex, 'hex')])),
  );
const noteSchema = z.object({
  state: z.enum(['added', 'adopted', 'deleted', 'changed', 'removed']),
  earlier: valuesSchema,
  seen: valuesSchema,
});

/** The table is outside the site's schema, so that no dump has it. */
function notesTable(schema: string): string {
  return quoteName('staging', `notes_${schema}`);
}

/** Gives a schema its table of notes, and clears that of the notes which say nothing. */
export async function openNotes(root: Connection, schema: string): Promise<void> {
  const table = notesTable(schema);
  await root.query(
    `CREATE DATABASE IF NOT EXISTS staging;
     CREATE TABLE IF NOT EXISTS ${table} (
       table_name VARBINARY(256), id VARBINARY(300), state VARBINARY(10) NOT NULL, request VARBINARY(32) NOT NULL,
       earlier LONGTEXT NOT NULL, seen LONGTEXT NOT NULL, PRIMARY KEY (table_name, id)
     ) ENGINE=InnoDB CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
     GRANT SELECT, INSERT, UPDATE, DELETE ON ${table} TO ?@'%';
     SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
     DELETE FROM ${table} WHERE ${SAYS_NOTHING}
       OR (state = 'deleted' AND table_name NOT IN (SELECT * FROM (SELECT DISTINCT table_name FROM ${table} WHERE state = 'removed') AS hiding))`,
    [schema],
  );
}

/** Makes every write so far count as an edit. */
export async function clearNotes(root: Connection, schema: string): Promise<void> {
  await root.query(`DELETE FROM ${notesTable(schema)} WHERE state <> 'job'`).catch(noneIfNoTable);
}

export async function dropNotes(root: Connection, schema: string): Promise<void> {
  await root.query(`DROP TABLE IF EXISTS ${notesTable(schema)}`);
}

/** A backup of an environment that keeps notes has its triggers, which mean nothing in another schema. */
export async function dropNoteTriggers(root: Connection, schema: string): Promise<void> {
  const names = await column(root, `SELECT trigger_name FROM ${TRIGGERS} AND event_object_schema = ?`, [schema]);
  if (names.length > 0) await root.query(names.map((name) => `DROP TRIGGER ${quoteName(schema, name)}`).join(';'));
}

/** The notes on some tables, or on all. A table that has lost its triggers may have been edited unseen, so it has none. */
export async function readNotes(root: Connection, schema: string, tables?: readonly string[]): Promise<Notes> {
  const sql = `SELECT table_name, id, state, request, ${asUtf8('earlier')}, ${asUtf8('seen')} FROM ${notesTable(schema)}
    WHERE NOT (${SAYS_NOTHING})
    ${tables ? `AND table_name IN (${tables.map(bytesLiteral).join()})` : ''}`;
  const rows = await select(root, 'read the notes', sql).catch((error: unknown) => {
    if (error instanceof ServerError && NO_NOTES.includes(error.serverCode)) return [];
    throw error;
  });
  if (rows.length === 0) return new Notes();
  const watched = await column(
    root,
    `SELECT event_object_table FROM ${TRIGGERS} AND event_object_schema = ? GROUP BY 1 HAVING COUNT(*) = 3`,
    [schema],
  );

  const found = new Map(watched.map((name): [string, TableNotes] => [name, { rows: new Map(), columns: new Set() }]));
  for (const row of rows) {
    const [table = '', id = '', state, request = '', earlier = '', seen = ''] = row.map(String);
    const notes = found.get(table);
    if (state === 'column') notes?.columns.add(id.slice('column '.length));
    // The site's code can write anything there.
    const note = noteSchema.safeParse({ state, earlier: parseJson(earlier), seen: parseJson(seen) }).data;
    if (note) notes?.rows.set(id, { ...note, id, request });
  }
  return new Notes(new Map([...found].filter(([, notes]) => notes.rows.size + notes.columns.size > 0)));
}

/**
 * The statements that end the notes on what git has changed. The triggers see to the values that a merge writes, but
 * not to those which were as git has them already.
 */
export async function forgetStatements(
  schema: string,
  notes: Notes,
  changes: readonly KeyChange[],
  live: LiveSource & { tableOf: (name: string) => Table | undefined },
): Promise<CommitStatement[]> {
  const noted = changes.flatMap((change) => {
    const [after] = change.git;
    return after && notes.inTable(change.table) ? { change, after } : [];
  });
  const found = await live.find(
    noted.map(({ change, after }) => lookupFor(change, after)),
    'exact',
  );
  return noted.flatMap(({ change: { table, identity, base }, after }, at) => {
    const columns = changedColumns(identity, base[0] ?? new Map(), after);
    const patch = textLiteral(JSON.stringify(Object.fromEntries(columns.map((name) => [name, null]))));
    return (found[at] ?? [])
      .flatMap((row) => notes.of(live.tableOf(table), row) ?? [])
      .map(({ id }) => ({
        sql: `UPDATE ${notesTable(schema)} SET state = IF(state = 'added', 'adopted', state), earlier = JSON_MERGE_PATCH(earlier, ${patch})
        WHERE table_name = ${bytesLiteral(table)} AND id = ${bytesLiteral(id)}`,
      }));
  });
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
