import { join } from 'node:path';
import type { VersionedFile } from '../../changeset/changed-files.js';
import type { Changeset, Row, TableChange } from '../../changeset/changeset.js';
import { withChangeset } from '../../changeset/compare.js';
import { compareDefinitions } from '../../changeset/definitions.js';
import { Patch } from '../../changeset/patch.js';
import { type Clash, Replay } from '../../changeset/replay.js';
import type { Definitions } from '../../database/export.js';
import type { Dump } from '../../formats/sql/dump.js';
import { WORDPRESS_RULES } from '../../wordpress/diff/rules.js';
import { type Deployed, ForGit } from '../../wordpress/snapshot/for-git.js';
import type { Summary } from '../../wordpress/snapshot/summary.js';

export interface DataRequest extends Omit<Deployed, 'isNetwork'> {
  readonly base: readonly VersionedFile[];
  /** `undefined` where git's dump is still the base. */
  readonly head: readonly VersionedFile[] | undefined;
  readonly live: Dump;
  readonly definitions: { readonly base: Definitions; readonly live: Definitions };
  readonly tablePrefix: string;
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

const DERIVED = /(?:posts (?:post_modified(?:_gmt)?|comment_count)|term_taxonomy count)$/;

/** Works out what people changed in the environment's database, and how to give git's dump those changes. */
export async function findDataEdits(request: DataRequest): Promise<DataEdits> {
  const { base, head, live, scratch, signal } = request;
  const options = { rules: WORDPRESS_RULES, signal };
  const isDerived = (table: string, column: string): boolean => DERIVED.test(`${table} ${column}`);
  const ontoHead = new Patch(join(scratch, 'onto-head'));
  const ontoBase = head ? new Patch(join(scratch, 'onto-base')) : ontoHead;
  const alone = await Replay.onto(undefined, ontoBase, isDerived);
  const merged = head
    ? await withChangeset(base, head, options, (since) => Replay.onto(since, ontoHead, isDerived))
    : alone;

  return withChangeset(base, live, options, async (changeset) => {
    const forGit = new ForGit({ ...request, isNetwork: changeset.tableNames.includes(`${request.tablePrefix}blogs`) });
    const carry = (step: (replay: Replay) => boolean): boolean => {
      if (merged !== alone) step(alone);
      return step(merged);
    };
    for (const change of changeset.tables) {
      await replayTable(change, request, forGit, carry);
      for (const replay of new Set([alone, merged])) replay.endTable();
    }
    const warnings = [...forGit.warnings, ...foldStatements(changeset, ontoHead, ontoBase)];
    return { ontoHead, ontoBase, clashes: merged.clashes, warnings };
  });
}

async function replayTable(
  change: TableChange,
  { definitions, summary }: DataRequest,
  forGit: ForGit,
  carry: (step: (replay: Replay) => boolean) => boolean,
): Promise<void> {
  const { name, kind, identity, table } = change;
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
  for await (const row of change.rows()) {
    if (row.before?.get('option_name')?.toString() === 'rewrite_rules') staleRules = row.before;
    const edit = forGit.editOf(name, identity, row);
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
