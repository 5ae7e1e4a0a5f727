import type { Connection } from 'mysql2/promise';
import type { RowEdit } from '../../changeset/merge/types.js';
import type { Secret } from '../../core/secret.js';
import { REHEARSAL } from '../../engine/names.js';
import type { Table } from '../../formats/sql/table.js';
import type { SiteSchema } from '../fields.js';
import { execute, quoteName } from '../fields/sql.js';
import { createSchema, dropSchema, listTables } from '../schemas.js';
import type { CheckedMerge } from './merge.js';
import { editStatements, locatorOf } from './statements.js';
import { cellsOf, finds, literal, storedColumns } from './values.js';
import { listBaseTables, readLiveTables } from './catalog.js';

export interface RehearsalRequest extends SiteSchema {
  readonly password: Secret;
  readonly merge: CheckedMerge;
  /** Runs statements from git as the rehearsal's own user. */
  readonly define: (statements: readonly string[]) => Promise<unknown>;
}

const ACTION = 'rehearse the merge';

/**
 * Makes a schema that reads as the live one will after the merge, and through which nothing live can be written.
 * It leaves that schema selected. Only the options and the changed rows are copied. The rest is views, so the cost does not grow with the site.
 */
export async function buildRehearsal(root: Connection, request: RehearsalRequest): Promise<void> {
  const { schema, tablePrefix, merge } = request;
  const options = `${tablePrefix}options`;
  const live = await listBaseTables(root);
  const views = (await listTables(root, schema)).filter((name) => !live.includes(name));
  const own = new Set([
    options,
    ...merge.edits.map(({ table }) => table),
    ...merge.alterations.map(({ table }) => table.name),
  ]);
  const tables = await readLiveTables(root, [...own]);
  const here = (table: string): string => quoteName(REHEARSAL, table);
  const there = (table: string): string => quoteName(schema, table);
  const run = async (statements: readonly string[], action = ACTION): Promise<void> => {
    if (statements.length > 0) await execute(root, action, statements.join(';'));
  };

  await dropSchema(root, REHEARSAL);
  await createSchema(root, REHEARSAL, request.password);
  // Unlike the default, this level copies rows without locking them.
  await run([
    `GRANT SELECT ON ${quoteName(schema)}.* TO ${REHEARSAL}@'%'`,
    'SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED',
  ]);
  await run(
    [...tables.values()].flatMap((table) => {
      const columns = namesOf(table);
      const wanted = table.name === options ? "option_name NOT LIKE '%\\_transient\\_%'" : touched(table, merge.edits);
      return [
        `CREATE TABLE ${here(table.name)} LIKE ${there(table.name)}`,
        `INSERT INTO ${here(table.name)} (${columns}) SELECT ${columns} FROM ${there(table.name)} WHERE ${wanted}`,
      ];
    }),
  );
  const definitions = merge.alterations.flatMap(({ forward }) => forward ?? []);
  if (definitions.length > 0) await request.define(definitions);

  await run([`USE ${REHEARSAL}`]);
  const statements = editStatements(merge.edits, merge.tableOf);
  for (const name of own)
    await run(
      statements.flatMap(({ table, sql }) => (table === name ? sql : [])),
      `store git's rows in ${name}`,
    );
  const view = (name: string, query: string): string => `CREATE SQL SECURITY INVOKER VIEW ${here(name)} AS ${query}`;
  // One of the site's own views may be broken, and the site none the worse for it.
  for (const name of views) await run([view(name, `SELECT * FROM ${there(name)}`)]).catch(() => undefined);
  await run([
    ...live.filter((name) => !own.has(name)).map((name) => view(name, `SELECT * FROM ${there(name)}`)),
    ...[...tables.values()].flatMap((table, at) => {
      if (table.name === options) return [];
      const changed = here(`staging_changed_${at}`);
      const columns = (merge.tableOf(table.name) ?? table).columns.map(({ name }) => name);
      const list = (has: (name: string) => boolean): string =>
        columns.map((name) => (has(name) ? quoteName(name) : `NULL AS ${quoteName(name)}`)).join();
      const unchanged = `SELECT ${list((name) => table.columns.some((column) => column.name === name))} FROM ${there(table.name)} WHERE NOT (${touched(table, merge.edits)})`;
      return [
        `RENAME TABLE ${here(table.name)} TO ${changed}`,
        view(table.name, `${unchanged} UNION ALL SELECT ${list(() => true)} FROM ${changed}`),
      ];
    }),
  ]);
}

export function dropRehearsal(root: Connection): Promise<void> {
  return dropSchema(root, REHEARSAL);
}

function namesOf(table: Table): string {
  return storedColumns(table)
    .map(({ name }) => quoteName(name))
    .join();
}

/** Finds the live rows that the merge updates or deletes. */
function touched(table: Table, edits: readonly RowEdit[]): string {
  const locators = edits.flatMap((edit) =>
    edit.table === table.name && edit.before ? locatorOf(edit, edit.before) : [],
  );
  const cells = locators.map((locator) => cellsOf(table, locator));
  const [only, other] = cells[0] ?? [];
  if (!only) return 'FALSE';
  if (other || only.column.isNullable) return locators.map((locator) => `(${finds(table, locator)})`).join(' OR ');
  return `${quoteName(only.column.name)} IN (${cells
    .flat()
    .map(({ column, value }) => literal(column, value))
    .join()})`;
}
