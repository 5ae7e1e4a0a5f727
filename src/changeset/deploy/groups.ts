import { withoutSpareCapacity, mapWithoutBlocking } from '../../core/lists.js';
import type { Row } from '../changeset.js';
import { mergeRows } from '../merge/merge-rows.js';
import type { MergedRow, Winner } from '../merge/types.js';
import type { Versions } from '../merge/versions.js';
import { RowPacker } from '../packed-row.js';
import { changedColumns, keyId, lookupFor, pairUp, withoutRows } from '../rows.js';
import type { BaseSource, KeyChange, LiveConflict, LivePolicy, LiveSource, RowEdit } from './types.js';

/** What git's changes are merged against. Ours is the live data, and theirs is git's. */
export interface LiveContext {
  readonly base: BaseSource;
  readonly live: LiveSource;
  readonly policy: LivePolicy;
  readonly winner: Winner;
  /** Whether git's side wins a conflict unannounced, for a reason that the policy cannot know. */
  readonly yields?: (table: string, merged: MergedRow) => boolean;
  /** A better base for a row in conflict, if one is known. */
  readonly otherBase?: (table: string, merged: MergedRow) => Row | undefined;
  /** Whether a live row came from a mere visit to an environment other than production. */
  readonly isSideEffect?: (table: string, row: Row) => boolean;
}

/** A change, and what the merge and the checks between rows have made of it so far. */
export interface KeyGroup {
  readonly change: KeyChange;
  /** Every live row under the change's key. */
  readonly live: readonly Row[];
  /** Git's new rows that have fakes. */
  readonly withFakes: readonly Row[];
  edits: readonly RowEdit[];
  conflicts: readonly LiveConflict[];
  /** Whether git's row will be `absent`, or a row that git deleted is `kept`. The rows that it owns must follow. */
  outcome: 'as-in-git' | 'absent' | 'kept';
}

/** Merges each change with the live rows under its key, as if no row had to do with another. */
export async function mergeByKey(changes: readonly KeyChange[], context: LiveContext): Promise<KeyGroup[]> {
  const lookups = changes.map((change) => lookupFor(change, anyRowOf(change)));
  const live = await context.live.find(lookups, 'exact');

  const doubted = changes.flatMap((change, at) => (mayHaveOthers(change, live[at] ?? [], context) ? at : []));
  const inBase = await context.base(doubted.flatMap((at) => lookups[at] ?? []));
  const wholeBases = new Map(doubted.map((at, index) => [at, inBase[index] ?? []]));

  const packer = new RowPacker();
  return mapWithoutBlocking(changes, (change, at) =>
    mergeKey(change, wholeBases.get(at) ?? [], live[at] ?? [], context, packer),
  );
}

export function anyRowOf({ base, git }: KeyChange): Row {
  return git[0] ?? base[0] ?? new Map();
}

export function changeId(change: KeyChange): string {
  return keyId(change, anyRowOf(change));
}

function mergeKey(
  change: KeyChange,
  wholeBase: readonly Row[],
  live: readonly Row[],
  context: LiveContext,
  packer: RowPacker,
): KeyGroup {
  const { policy } = context;
  const { table, identity } = change;
  const untouched = withoutRows(identity, wholeBase, change.base);
  const asLive = (row: Row): Row => {
    const translated = policy.translate(table, row, live);
    // Where git deletes the row, a change in its stock is a sale, and so a conflict.
    return change.git.length > 0 ? policy.withLiveStock(table, translated, live) : translated;
  };
  const withUntouched = (rows: readonly Row[]): Row[] =>
    [...untouched, ...rows].map((row) => (change.isLive ? row : asLive(row)));
  const ours = live.filter((row) => policy.leftOutAs(table, row) !== 'noise');
  const versions = { base: withUntouched(change.base), ours, theirs: withUntouched(change.git) };
  const merged = mergeAndSettle(change, versions, context);

  const edit = (before?: Row, after?: Row): RowEdit => ({
    table,
    identity,
    before,
    after: after && packer.pack(after),
  });
  const edits = merged.flatMap((row) => (row.result === row.ours ? [] : edit(row.ours, row.result)));
  // Noise gives way to a real row with its id.
  if (identity.serial === undefined && edits.some(({ before }) => !before))
    edits.push(...live.filter((row) => !ours.includes(row)).map((row) => edit(row)));
  const rejected = merged.findLast(({ isRejected }) => isRejected);
  return {
    change,
    live,
    withFakes: withoutSpareCapacity(merged.flatMap(({ hasFakes, theirs }) => (hasFakes && theirs ? theirs : []))),
    edits: withoutSpareCapacity(edits),
    conflicts: withoutSpareCapacity(
      merged.flatMap(({ conflict }) => (conflict ? { table, identity, ...conflict } : [])),
    ),
    outcome: !rejected ? 'as-in-git' : rejected.theirs ? 'absent' : 'kept',
  };
}

function mergeAndSettle(change: KeyChange, versions: Versions<readonly Row[]>, context: LiveContext): MergedRow[] {
  const { policy, winner, yields, otherBase } = context;
  return mergeRows(change, versions, policy, winner).map((row, at) => {
    const { ours, theirs, conflict } = row;
    if (!conflict) return row;
    if (policy.yieldsToGit(change.table, row) || yields?.(change.table, row))
      return { ...(mergeRows(change, versions, policy, 'theirs')[at] ?? row), conflict: undefined };
    const base = conflict.kind === 'changed-by-both' && otherBase?.(change.table, row);
    if (!base || !ours || !theirs) return row;
    const [again] = mergeRows(change, { base: [base], ours: [ours], theirs: [theirs] }, policy, winner);
    return again && !again.conflict ? again : row;
  });
}

/** Whether the base may have more rows under this key, which git left alone and which bear on the merge. */
function mayHaveOthers(change: KeyChange, live: readonly Row[], context: LiveContext): boolean {
  const { table, identity, base } = change;
  const isUnique =
    (identity.serial === undefined && identity.key.length > 0) ||
    context.live.uniqueKeysOf(table).some((key) => key.every((column) => identity.key.includes(column)));
  if (change.isLive || isUnique) return false;
  const isSame = (row: Row, other: Row): boolean =>
    changedColumns(identity, other, context.policy.translate(table, row, [other])).length === 0;
  return pairUp(base, live, [isSame]).size < Math.max(base.length, live.length);
}
