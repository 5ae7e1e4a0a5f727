import { gunzipSync, gzipSync } from 'node:zlib';
import type { Connection } from 'mysql2/promise';
import * as z from 'zod';
import type { Row } from '../../changeset/changeset.js';
import { createStatement } from '../../changeset/merge/alterations.js';
import type { Change } from '../../changeset/merge/types.js';
import { StagingError } from '../../core/errors.js';
import type { Statement } from '../../engine/release/gate.js';
import type { Table } from '../../formats/sql/table.js';
import { bytesLiteral, execute, select } from '../fields/sql.js';
import { parseTables } from './catalog.js';
import type { CheckedMerge } from './merge.js';

/** What one release did to the live data. */
export interface JournalEntry {
  readonly changes: readonly Change[];
  readonly formerTables: readonly Table[];
}

const FORMAT = 1;
// In the database itself, so that an entry becomes `applied` in the very transaction that applies it.
const TABLE = 'staging.changesets';

const rowsSchema = z.array(z.array(z.tuple([z.string(), z.string().nullable()])));
const entrySchema = z.object({
  format: z.literal(FORMAT),
  changes: z.array(
    z.object({
      table: z.string(),
      identity: z.object({ key: z.array(z.string()), serial: z.string().optional() }),
      before: rowsSchema,
      after: rowsSchema,
    }),
  ),
  formerTables: z.array(z.string()),
});

/** The user of `schema` runs the transaction, so it may mark an entry, but not read or write one. */
export async function openJournal(root: Connection, schema: string): Promise<void> {
  await root.query(
    `CREATE DATABASE IF NOT EXISTS staging;
     CREATE TABLE IF NOT EXISTS ${TABLE} (number INT PRIMARY KEY, state VARCHAR(10) NOT NULL, body LONGBLOB NOT NULL) ENGINE=InnoDB;
     GRANT SELECT (number, state), UPDATE (state) ON ${TABLE} TO ?@'%'`,
    [schema],
  );
}

export async function writeEntry(
  root: Connection,
  release: number,
  { applied, formerTables }: CheckedMerge,
): Promise<void> {
  const stored = (rows: readonly Row[]): z.input<typeof rowsSchema> =>
    rows.map((row) => [...row].map(([column, value]) => [column, value?.toString('base64') ?? null]));
  const body = JSON.stringify({
    format: FORMAT,
    changes: applied.map(({ table, identity, base, git }) => ({
      table,
      identity,
      before: stored(base),
      after: stored(git),
    })),
    formerTables: formerTables.map(createStatement),
  });
  await execute(
    root,
    'keep the changeset',
    `INSERT INTO ${TABLE} VALUES (${release}, 'ready', ${bytesLiteral(gzipSync(body))}) ON DUPLICATE KEY UPDATE body = VALUES(body)`,
  );
}

export function markEntry(release: number, state: 'applied' | 'undone'): Statement {
  const former = state === 'applied' ? 'ready' : 'applied';
  return { sql: `UPDATE ${TABLE} SET state = '${state}' WHERE number = ${release} AND state = '${former}'`, rows: 1 };
}

/** Says whether a release's entry was applied. If not, it never will be: a commit that is still on its way then fails. */
export async function settleEntry(root: Connection, release: number): Promise<boolean> {
  const action = 'look up the changeset';
  await execute(
    root,
    action,
    `INSERT INTO ${TABLE} VALUES (${release}, 'void', '') ON DUPLICATE KEY UPDATE state = IF(state = 'ready', 'void', state)`,
  );
  return (
    (await select(root, action, `SELECT 1 FROM ${TABLE} WHERE number = ${release} AND state = 'applied'`)).length > 0
  );
}

export async function readEntry(root: Connection, release: number): Promise<JournalEntry> {
  const [[body] = []] = await select(root, 'read a changeset', `SELECT body FROM ${TABLE} WHERE number = ${release}`);
  const parsed = entrySchema.safeParse(body && JSON.parse(gunzipSync(body).toString()));
  if (!parsed.success) {
    throw new StagingError(
      'changeset-unreadable',
      `The changeset of release ${release} is missing, or has a newer format than ${FORMAT}.`,
      {
        hint: 'Upgrade staging on this machine, or revert the commit in git and deploy that.',
      },
    );
  }
  const rows = (stored: z.output<typeof rowsSchema>): Row[] =>
    stored.map(
      (row) => new Map(row.map(([column, value]) => [column, value === null ? null : Buffer.from(value, 'base64')])),
    );
  return {
    changes: parsed.data.changes.map(({ table, identity, before, after }) => ({
      table,
      identity,
      base: rows(before),
      git: rows(after),
      isLive: true,
    })),
    formerTables: await parseTables(parsed.data.formerTables),
  };
}

/** No rollback can reach past the oldest release that is kept. */
export async function pruneJournal(root: Connection, oldestKept: number): Promise<void> {
  await execute(root, 'prune the changesets', `DELETE FROM ${TABLE} WHERE number < ${oldestKept}`);
}
