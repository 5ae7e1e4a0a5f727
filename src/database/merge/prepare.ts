import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Connection } from 'mysql2/promise';
import type { DumpChanges } from '../../changeset/deploy/from-dumps.js';
import { findLiveEdits } from '../../changeset/deploy/live-edits.js';
import type { BaseSource, LiveEdits } from '../../changeset/deploy/types.js';
import type { MergedRow, OnConflict, Relation } from '../../changeset/merge/types.js';
import type { CommitStatement } from '../../engine/release/gate.js';
import type { Table } from '../../formats/sql/table.js';
import type { WordPressLivePolicy } from '../../wordpress/merge/live-policy.js';
import { Notes } from '../../wordpress/snapshot/notes.js';
import { execute } from '../fields/sql.js';
import { forgetStatements, readNotes } from '../notes.js';
import { listTablesAndViews, readForeignKeys, readLiveTables, readSizes } from './catalog.js';
import { derivedDataStatements } from './derived-data.js';
import { holdWarnings, type CostedStatement } from './hold.js';
import { LiveRows } from './live-rows.js';
import { checkRestrictions } from './restrictions.js';
import { editStatements } from './statements.js';
import { findSchemaChanges, type SchemaChanges } from './tables.js';
import { SESSION_SETTINGS } from './values.js';

export interface ChangesetRequest extends DumpChanges {
  readonly base: BaseSource;
  readonly policy: WordPressLivePolicy;
  readonly onConflict: OnConflict;
  /** The selected schema, where its side effects are noted. */
  readonly notedSchema?: string;
  /** For a promote, the notes of the environment on which the edits were made. */
  readonly promotedNotes?: Notes;
}

/** The result of merging a changeset with the live data as that was a moment ago, ready to be committed. */
export interface PreparedChangeset extends LiveEdits, SchemaChanges {
  readonly tableOf: (name: string) => Table | undefined;
  /** The live definitions of the tables that change. */
  readonly formerTables: readonly Table[];
  /** The statements of one transaction. They fail if anything that the merge read has changed. */
  readonly statements: readonly CommitStatement[];
  /** Sentences on how the commit will hold visitors up. */
  readonly warnings: readonly string[];
}

const EMPTY: PreparedChangeset = {
  edits: [],
  conflicts: [],
  applied: [],
  leftOut: [],
  alterations: [],
  removals: [],
  losses: [],
  kept: new Set(),
  tableOf: () => undefined,
  formerTables: [],
  statements: [],
  warnings: [],
};

/** Merges a changeset with the rows of the connection's selected schema. It writes and locks nothing. */
export async function prepareChangeset(root: Connection, request: ChangesetRequest): Promise<PreparedChangeset> {
  const { base, policy, onConflict } = request;
  if (request.changes.length + request.tables.length === 0) return EMPTY;
  await execute(root, 'start a merge', SESSION_SETTINGS);
  const changed = new Set([...request.changes.map(({ table }) => table), ...request.tables.map(({ name }) => name)]);
  const existing = (await listTablesAndViews(root)).tables;
  const all = new Set([...existing, ...request.tables.flatMap(({ table }) => table?.name ?? [])]);
  const known = [...[...all].flatMap((table) => policy.data.relationsOf(table)), ...(await readForeignKeys(root))];
  const nearby = relationsAround(changed, known);
  const tables = await readLiveTables(root, existing, [
    ...changed,
    ...nearby.flatMap(({ table, parent }) => [table, parent]),
  ]);

  const schemaChanges = await findSchemaChanges(root, request, tables, policy.data);
  const future = new Map(schemaChanges.alterations.map(({ table }) => [table.name, table]));
  const tableOf = (name: string): Table | undefined => future.get(name) ?? tables.get(name);
  const has = (table: string, column: string): boolean =>
    tableOf(table)?.columns.some(({ name }) => name === column) ?? false;
  const relations = nearby.filter(
    ({ table, column, parent, parentColumn }) => has(table, column) && has(parent, parentColumn),
  );
  const live = new LiveRows(root, tables, tableOf, relations);

  const changes = request.changes.filter(({ table }) => tableOf(table) && !schemaChanges.kept.has(table));
  const gone = request.changes.filter(({ table, git }) => !tableOf(table) && git.length > 0);
  const losses = [
    ...schemaChanges.losses,
    ...new Set(gone.map(({ table }) => `changes rows of ${table}, which the live database lacks`)),
  ];
  const restricted = await checkRestrictions(root, changes, { live, tables: existing, policy });
  const { notedSchema } = request;
  const notes = notedSchema === undefined ? new Notes() : await readNotes(root, notedSchema, [...changed]);
  const liveEdits = await findLiveEdits(restricted.allowed, {
    base,
    live,
    policy,
    winner: onConflict === 'git' ? 'theirs' : 'ours',
    yields: (table, merged) => notes.explains(tableOf(table), merged) || isInNewColumns(request, table, merged),
    otherBase: (table, merged) => request.promotedNotes?.seenByEditor(tableOf(table), merged),
    isSideEffect: (table, row) => notes.of(tableOf(table), row)?.state === 'added',
  });
  await nextTurn();
  const statements: CostedStatement[] = [
    { sql: SESSION_SETTINGS, isEarly: true },
    ...live.observations,
    ...restricted.observations,
    ...editStatements(liveEdits, tableOf),
    ...derivedDataStatements(liveEdits.edits, policy.site, all),
    ...(notedSchema === undefined ? [] : await forgetStatements(notedSchema, notes, changes, live)),
  ];
  const edited = [...new Set(liveEdits.edits.map(({ table }) => table))].flatMap((name) => tableOf(name) ?? []);
  const sizes = await readSizes(root, [...new Set(statements.flatMap(({ scans }) => scans ?? []))]);
  return {
    ...liveEdits,
    ...schemaChanges,
    conflicts: [...restricted.conflicts, ...liveEdits.conflicts],
    losses,
    tableOf,
    formerTables: request.tables.flatMap(({ name }) => tables.get(name) ?? []),
    statements,
    warnings: liveEdits.edits.length > 0 ? holdWarnings(statements, edited, sizes) : [],
  };
}

/** The base has no value for a column that git adds, and the live one is from the plugin's own migration. */
function isInNewColumns({ tables }: DumpChanges, table: string, { conflict }: MergedRow): boolean {
  const definition = tables.find(({ name }) => name === table)?.definition ?? [];
  const isNew = (name: string): boolean =>
    definition.some(({ column, before }) => column === name && before === undefined);
  return conflict?.kind === 'changed-by-both' && conflict.values.every(({ column }) => isNew(column));
}

/** The relations of the changed tables, and from there on every relation to an owned row. */
function relationsAround(changed: ReadonlySet<string>, all: readonly Relation[]): Relation[] {
  const found = new Set(all.filter(({ table, parent }) => changed.has(table) || changed.has(parent)));
  for (const { table, parent } of found) {
    for (const other of all) if (other.isOwned && [table, parent].includes(other.parent)) found.add(other);
  }
  return [...found];
}
