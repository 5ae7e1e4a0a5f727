import { join } from 'node:path';
import type { VersionedFile } from '../../changeset/changed-files.js';
import type { Changeset, Row, TableChange } from '../../changeset/changeset.js';
import { withChangeset } from '../../changeset/compare.js';
import { compareDefinitions } from '../../changeset/definitions.js';
import { Patch } from '../../changeset/patch.js';
import { type Clash, type Leniency, Replay } from '../../changeset/replay.js';
import { keyOf, readTheirs, type Theirs, type Touched } from '../../changeset/theirs.js';
import type { Definitions } from '../../database/export.js';
import type { Dump } from '../../formats/sql/dump.js';
import { isDerived, isRevision, WORDPRESS_RULES } from '../../wordpress/diff/rules.js';
import { checkOwnRules } from '../../wordpress/scrub/own-rules.js';
import { Scrubber } from '../../wordpress/scrub/scrubber.js';
import type { ScrubSettings } from '../../wordpress/scrub/settings.js';
import { type Deployed, ForGit } from '../../wordpress/snapshot/for-git.js';
import type { Summary } from '../../wordpress/snapshot/summary.js';

export interface DataRequest extends Omit<Deployed, 'isNetwork'>, ScrubSettings {
  readonly base: readonly VersionedFile[];
  /** `undefined` where git's dump is still the base. */
  readonly head: readonly VersionedFile[] | undefined;
  readonly live: Dump;
  readonly definitions: { readonly base: Definitions; readonly live: Definitions };
  readonly summary: Summary;
  readonly scratch: string;
  readonly signal: AbortSignal;
}

export interface DataEdits {
  /** The environment's edits, for git's dump and for the base. They are one where the two dumps are. */
  readonly ontoHead: Patch;
  readonly ontoBase: Patch;
  readonly clashes: readonly Clash[];
  readonly warnings: readonly string[];
}

const LENIENCY: Leniency = {
  isDerived,
  // Every save makes one, with the next id, so two people who edit different pages would always clash.
  isDisposable: isRevision,
};

/** Works out what people changed in the environment's database, and how to give git's dump those changes. */
export async function findDataEdits(request: DataRequest): Promise<DataEdits> {
  const { head, scratch } = request;
  const unusedRules = await checkOwnRules(request.live, request, request.signal);
  const scrubber = await Scrubber.read(request.live, request, request.signal);
  const ontoHead = new Patch(join(scratch, 'onto-head'));
  const ontoBase = head ? new Patch(join(scratch, 'onto-base')) : ontoHead;
  const alone = new Replay(new Map(), ontoBase, LENIENCY);
  const merged = head ? new Replay(await readGitsEdits(request, scrubber, head), ontoHead, LENIENCY) : alone;
  const carry = (step: (replay: Replay) => boolean): boolean => {
    if (merged !== alone) step(alone);
    return step(merged);
  };

  return withLiveChanges(request, scrubber, async (changeset, forGit) => {
    for (const change of changeset.tables) await replayTable(change, request, forGit, carry);
    const warnings = [
      ...unusedRules,
      ...forGit.warnings,
      ...scrubber.warnings,
      ...foldStatements(changeset, ontoHead, ontoBase),
    ];
    return { ontoHead, ontoBase, clashes: merged.clashes, warnings };
  });
}

function withLiveChanges<T>(
  request: DataRequest,
  scrubber: Scrubber,
  work: (changeset: Changeset, forGit: ForGit) => Promise<T>,
): Promise<T> {
  const { base, live, tablePrefix, signal } = request;
  return withChangeset(base, live, { rules: WORDPRESS_RULES, signal }, (changeset) =>
    work(
      changeset,
      new ForGit({ ...request, isNetwork: changeset.tableNames.includes(`${tablePrefix}blogs`) }, scrubber),
    ),
  );
}

/** It takes a pass of its own to learn which rows matter, but the others then need no memory. */
async function readGitsEdits(
  request: DataRequest,
  scrubber: Scrubber,
  head: readonly VersionedFile[],
): Promise<Map<string, Theirs>> {
  const { base, signal } = request;
  const touched: Touched = new Map();
  await withLiveChanges(request, scrubber, async ({ tables }, forGit) => {
    for (const change of tables) {
      const { name, identity } = change;
      const keys = new Set<string>();
      for await (const row of forGit.rowsOf(change)) {
        const edit = isRewriteRules(row.before) ? row : forGit.editOf(change, row);
        if (edit) keys.add(keyOf(identity, edit.before ?? edit.after ?? new Map()));
      }
      if (keys.size > 0 || change.kind !== 'kept' || change.definition.length > 0)
        touched.set(name, { identity, keys });
    }
  });
  if (touched.size === 0) return new Map();
  return withChangeset(base, head, { rules: WORDPRESS_RULES, signal }, (since) =>
    readTheirs(since, head, touched, signal),
  );
}

function isRewriteRules(row: Row | undefined): boolean {
  return row?.get('option_name')?.toString() === 'rewrite_rules';
}

async function replayTable(
  change: TableChange,
  { definitions, summary }: DataRequest,
  forGit: ForGit,
  carry: (step: (replay: Replay) => boolean) => boolean,
): Promise<void> {
  const { name, kind, table } = change;
  if (!table) {
    if (carry((replay) => replay.dropTable(change))) summary.table(name, 'removed');
    return;
  }
  if (kind === 'added' || (change.definition.length > 0 && definitions.base[name] !== definitions.live[name])) {
    const define = (replay: Replay): boolean =>
      replay.define(change, table, (other) => compareDefinitions(other, table).length === 0);
    if (carry(define)) summary.table(name, kind === 'added' ? 'added' : 'altered');
  }

  let staleRules: Row | undefined;
  let isEdited = false;
  for await (const row of forGit.rowsOf(change)) {
    if (isRewriteRules(row.before)) staleRules = row.before;
    const edit = forGit.editOf(change, row);
    if (!edit || !carry((replay) => replay.changeRow(change, table, edit))) continue;
    isEdited = true;
    summary.row(name, edit);
  }
  // WordPress makes its rewrite rules again when they are missing, but not when they are out of date.
  const rules = staleRules;
  if (rules && isEdited) carry((replay) => replay.forget(change, rules));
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
