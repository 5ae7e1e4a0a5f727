import { setImmediate as nextTurn } from 'node:timers/promises';
import { withoutSpareCapacity } from '../../core/lists.js';
import type { Row } from '../changeset.js';
import { idOf, type Lookup } from '../rows.js';
import { changeId, type KeyGroup, type LiveContext, mergeByKey } from './groups.js';
import { keepWhole } from './keep-whole.js';
import { checkChildren, checkParents, followOwners, ownersOf, testLookups } from './relations.js';
import type { KeyChange, LeftOutRow, LiveConflict, LiveEdits, RowEdit } from './types.js';
import { checkUniqueKeys } from './unique.js';

/** Merges git's changes with the live rows that they touch or name, and checks the result. It writes nothing. */
export async function findLiveEdits(all: readonly KeyChange[], context: LiveContext): Promise<LiveEdits> {
  const { changes, leftOut } = await leaveOut(all, context);
  const conflicts = new Map<KeyChange, readonly LiveConflict[]>();
  // Letting git win can call for more changes, such as deleting the comments of a deleted post, and then their meta.
  for (;;) {
    const groups = await mergeByKey(changes, context);
    const more: KeyChange[][] = [];
    for (const check of [checkChildren, checkParents, checkUniqueKeys]) {
      await nextTurn();
      followOwners(groups, context);
      more.push(await check(groups, context));
    }
    followOwners(groups, context);
    for (const group of groups) if (!conflicts.has(group.change)) conflicts.set(group.change, group.conflicts);

    const known = new Set(more.flat().length > 0 ? changes.map(changeId) : []);
    const size = known.size;
    for (const change of more.flat()) {
      if (!known.has(changeId(change))) changes.push(change);
      known.add(changeId(change));
    }
    if (known.size > size) continue;
    keepWhole(groups, context);
    const rank = ({ before, after }: RowEdit): number => (!after ? 0 : before ? 1 : 2);
    const edits = groups.flatMap((group) => group.edits).sort((a, b) => rank(a) - rank(b));
    const applied = groups.filter((group) => group.edits.length > 0).map((group) => appliedChange(group, context));
    const inPart = groups.flatMap((group) => partlyLeftOut(group, context));
    return { edits, conflicts: [...conflicts.values()].flat(), applied, leftOut: [...leftOut, ...inPart] };
  }
}

/** Takes out the rows that never come from git, and the rows that those own. */
async function leaveOut(
  all: readonly KeyChange[],
  { live, policy }: LiveContext,
): Promise<{ changes: KeyChange[]; leftOut: LeftOutRow[] }> {
  const leftOut: LeftOutRow[] = [];
  const excluded = new Set<string>();
  let changes = all.flatMap((change) => {
    const { table, identity } = change;
    const comes = (row: Row): boolean => policy.leftOutAs(table, row) === undefined;
    for (const row of change.git) {
      const reason = policy.leftOutAs(table, row);
      if (reason && reason !== 'noise') leftOut.push({ table, identity, row, reason });
    }
    const [base, git] = [change.base.filter(comes), change.git.filter(comes)];
    if (base.length === change.base.length && git.length === change.git.length) return change;
    if (base.length + git.length > 0 && (git.length > 0 || change.git.length === 0)) return { ...change, base, git };
    excluded.add(changeId(change));
    return [];
  });

  const named = new Map<string, Lookup>();
  for (const change of changes) for (const owner of ownersOf(live.relations, change)) named.set(idOf(owner), owner);
  const parents = new Set(live.relations.map(({ parent }) => parent));
  for (const change of all) if (parents.has(change.table)) named.delete(changeId(change));
  const owners = [...named.values()];
  const isLiveOnly = await testLookups(live, owners, (rows, { table }) =>
    rows.some((row) => policy.leftOutAs(table, row) === 'live-only'),
  );
  for (const owner of owners.filter((_, at) => isLiveOnly[at])) excluded.add(idOf(owner));
  for (let size = 0; size !== excluded.size;) {
    size = excluded.size;
    changes = changes.filter((change) => {
      const isOwned = ownersOf(live.relations, change).some((owner) => excluded.has(idOf(owner)));
      if (isOwned) excluded.add(changeId(change));
      return !isOwned;
    });
  }
  return { changes, leftOut };
}

function partlyLeftOut({ change, live, withFakes }: KeyGroup, { policy }: LiveContext): LeftOutRow[] {
  const { table, identity } = change;
  const fakes = withFakes.map((row): LeftOutRow => ({ table, identity, row, reason: 'fake' }));
  const [[row], [ours], columns] = [change.git, live, policy.keptStock(change, live)];
  if (!row || !ours || columns.length === 0) return fakes;
  return [...fakes, { table, identity, row, reason: 'stock', kept: { row: ours, columns } }];
}

function appliedChange(
  { change: { table, identity }, live: found, edits }: KeyGroup,
  { policy }: LiveContext,
): KeyChange {
  const live = found.filter((row) => policy.leftOutAs(table, row) !== 'noise');
  const replaced = new Set(edits.map(({ before }) => before));
  const git = [...live.filter((row) => !replaced.has(row)), ...edits.flatMap(({ after }) => after ?? [])];
  return {
    table,
    identity,
    base: live.length === found.length ? found : live,
    git: withoutSpareCapacity(git),
    isLive: true,
  };
}
