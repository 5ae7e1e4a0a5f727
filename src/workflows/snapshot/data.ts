import { join } from 'node:path';
import type { VersionedFile } from '../../changeset/changed-files.js';
import type { Changeset, Identity, Row, TableChange } from '../../changeset/changeset.js';
import { withChangeset } from '../../changeset/compare.js';
import { FileExtents } from '../../changeset/snapshot/extents.js';
import {
  type EditedKeys,
  type HeadTable,
  keyDigest,
  readHeadTables,
  type RowPair,
} from '../../changeset/snapshot/head-changes.js';
import { Patch } from '../../changeset/snapshot/patch.js';
import { Replay, type SnapshotConflict } from '../../changeset/snapshot/replay.js';
import type { Definitions } from '../../database/export.js';
import type { Dump } from '../../formats/sql/dump.js';
import { WORDPRESS_RULES } from '../../wordpress/diff/rules.js';
import type { DeployTransform } from '../../wordpress/merge/link-mover.js';
import { LiveData } from '../../wordpress/merge/live-data.js';
import { WordPressMergePolicy } from '../../wordpress/merge/merge-policy.js';
import { checkDataRules } from '../../wordpress/scrub/check-data-rules.js';
import { Scrubber } from '../../wordpress/scrub/scrubber.js';
import type { ScrubSettings } from '../../wordpress/scrub/settings.js';
import { type Edit, EditFilter } from '../../wordpress/snapshot/edit-filter.js';
import { Notes } from '../../wordpress/snapshot/notes.js';
import { type EditedChangeset, withoutSideEffects } from '../../wordpress/snapshot/side-effects.js';
import type { Summary } from '../../wordpress/snapshot/summary.js';

interface DataRequest extends Omit<DeployTransform, 'isNetwork'>, ScrubSettings {
  readonly base: readonly VersionedFile[];
  /** `undefined` where git's dump is still the base. */
  readonly head: readonly VersionedFile[] | undefined;
  readonly live: Dump;
  readonly definitions: { readonly base: Definitions; readonly live: Definitions };
  /** Without notes, every write counts as an edit. */
  readonly notes?: Notes;
  readonly summary: Summary;
  readonly scratch: string;
  readonly signal: AbortSignal;
}

export interface DataEdits {
  /** The environment's edits, for git's dump and for the base. Where those are one dump, this is one patch. */
  readonly ontoHead: Patch;
  readonly ontoBase: Patch;
  readonly clashes: readonly SnapshotConflict[];
  readonly warnings: readonly string[];
  /** By table, how many rows that side effects wrote stay behind. */
  readonly heldBack: ReadonlyMap<string, number>;
}

/** What the steps of `findDataEdits` share. */
interface Context extends DataRequest {
  readonly scrubber: Scrubber;
  readonly extents: FileExtents;
}

/** Works out what people changed in the environment's database, and how to give git's dump those changes. */
export async function findDataEdits(request: DataRequest): Promise<DataEdits> {
  const { head, live, scratch, tablePrefix, signal } = request;
  const unusedRules = await checkDataRules(live, request, signal);
  const scrubber = await Scrubber.read(live, request, signal);
  const extents = new FileExtents();
  const context = { ...request, scrubber, extents };
  const ontoBase = new Patch(join(scratch, 'onto-base'), extents);
  const ontoHead = head ? new Patch(join(scratch, 'onto-head'), extents) : ontoBase;
  const replay =
    head && new Replay(await readHead(context, head), ontoHead, new WordPressMergePolicy(tablePrefix, request.rules));

  return withLiveChanges(context, async (changeset, editFilter) => {
    for (const change of changeset.tables) {
      patchDefinition(change, request, ontoBase, replay);
      await patchRows(change, editFilter, request.summary, ontoBase, replay);
    }
    const warnings = [
      ...unusedRules,
      ...editFilter.warnings,
      ...scrubber.warnings,
      ...foldStatements(changeset, ontoHead, ontoBase),
    ];
    return { ontoHead, ontoBase, clashes: replay?.conflicts ?? [], warnings, heldBack: changeset.heldBack };
  });
}

function withLiveChanges<T>(
  context: Context,
  work: (changeset: EditedChangeset, editFilter: EditFilter) => Promise<T>,
): Promise<T> {
  const { base, live, tablePrefix, rules, notes = new Notes(), scrubber, extents, signal } = context;
  return withChangeset(base, live, { rules: WORDPRESS_RULES, extents, signal }, async (written) => {
    const staysOut = (table: string, row: Row): boolean => scrubber.scrubIndex.leavesOut(table, row);
    const changeset = await withoutSideEffects(written, { notes, data: new LiveData(tablePrefix, rules), staysOut });
    const isNetwork = changeset.tableNames.includes(`${tablePrefix}blogs`);
    return work(changeset, new EditFilter({ ...context, isNetwork }, scrubber));
  });
}

/** Reads what HEAD did to the rows that the environment edited. Finding those takes a pass, which saves memory. */
async function readHead(context: Context, head: readonly VersionedFile[]): Promise<Map<string, HeadTable>> {
  const { base, extents, signal } = context;
  const edited: EditedKeys = new Map();
  await withLiveChanges(context, async ({ tables }, editFilter) => {
    for (const change of tables) {
      const { name, identity } = change;
      const keys = new Set<string>();
      for await (const row of editFilter.rowsOf(change)) {
        const edit = isRewriteRules(row.before) ? row : editFilter.editOf(change, row);
        if (edit) keys.add(keyDigest(identity, edit));
      }
      if (keys.size > 0 || change.kind !== 'kept' || change.definition.length > 0) edited.set(name, { identity, keys });
    }
  });
  if (edited.size === 0) return new Map();
  return withChangeset(base, head, { rules: WORDPRESS_RULES, extents, signal }, (sinceBase) =>
    readHeadTables(sinceBase, head, edited, signal),
  );
}

function patchDefinition(change: TableChange, request: DataRequest, ontoBase: Patch, replay: Replay | undefined): void {
  const { name, kind, table } = change;
  const { definitions, notes, summary } = request;
  // A migration may have run before the base's definitions were read.
  const isAltered = definitions.base[name] !== definitions.live[name] || !!notes?.inTable(name)?.columns.size;
  if (!table) {
    ontoBase.dropTable(name);
    if (!replay || replay.dropTable(change)) summary.table(name, 'removed');
  } else if (kind === 'added' || (change.definition.length > 0 && isAltered)) {
    ontoBase.define(table);
    if (!replay || replay.define(change, table)) summary.table(name, kind === 'added' ? 'added' : 'altered');
  }
}

async function patchRows(
  change: TableChange,
  editFilter: EditFilter,
  summary: Summary,
  ontoBase: Patch,
  replay: Replay | undefined,
): Promise<void> {
  const { name, identity, table } = change;
  if (!table) return;
  const staleRules: Row[] = [];
  const edits = (async function* (): AsyncGenerator<RowPair> {
    for await (const row of editFilter.rowsOf(change)) {
      if (row.before && isRewriteRules(row.before)) staleRules.push(row.before);
      const edit = editFilter.editOf(change, row);
      if (!edit) continue;
      const [before, after] = [edit.before, editedRow(edit)];
      if (before) ontoBase.remove(name, identity, before);
      if (after) ontoBase.add(table, after);
      yield { before, after: after && withLiveSerial(after, row.after, identity) };
    }
  })();
  let isEdited = false;
  for await (const edit of replay?.editRows(change, table, edits) ?? edits) {
    summary.row(name, edit);
    isEdited = true;
  }
  // WordPress makes its rewrite rules again when they are missing, but not when they are out of date.
  for (const row of isEdited ? staleRules : []) {
    ontoBase.remove(name, identity, row);
    replay?.removeRow(change, row);
  }
}

/** The base's row with the edited columns, and any that are new. */
function editedRow({ before, after, columns }: Edit): Row | undefined {
  if (!before || !after) return after;
  return new Map([...before, ...[...after].filter(([column]) => columns.includes(column) || !before.has(column))]);
}

/** The merge tells an edit of one of several meta values from a new value by the id that it has in the environment. */
function withLiveSerial(row: Row, live: Row | undefined, { serial }: Identity): Row {
  return serial === undefined ? row : new Map([...row, [serial, live?.get(serial) ?? null]]);
}

function isRewriteRules(row: Row | undefined): boolean {
  return row?.get('option_name')?.toString() === 'rewrite_rules';
}

function foldStatements({ unapplied: [first] }: Changeset, ontoHead: Patch, ontoBase: Patch): string[] {
  if (!first || ontoHead.isEmpty) return [];
  ontoBase.foldsStatements = true;
  const where = `The dump has statements such as UPDATE, the first in ${first.file}, and what they did counts as edits.`;
  return [
    ontoHead === ontoBase
      ? `${where} A snapshot keeps their result in their place.`
      : `${where} Remove those that must not run twice.`,
  ];
}
