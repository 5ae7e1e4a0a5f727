import { chunksOf, groupBy } from '../../core/lists.js';
import type { Row, Value } from '../changeset.js';
import type { KeyedTable, Relation } from '../merge/types.js';
import { pick } from '../packed-row.js';
import { idOf, isEqual, keyId, type Lookup, rowId } from '../rows.js';
import { anyRowOf, changeId, type KeyGroup, type LiveContext } from './groups.js';
import type { KeyChange, LiveSource } from './types.js';

const LOOKUPS_AT_ONCE = 5000;

/** Applies `test` to the rows that each lookup finds, without holding all those rows at once. */
export async function testLookups(
  live: LiveSource,
  lookups: readonly Lookup[],
  test: (rows: readonly Row[], lookup: Lookup) => boolean,
): Promise<boolean[]> {
  const results: boolean[] = [];
  for (const chunk of chunksOf(lookups, LOOKUPS_AT_ONCE)) {
    const found = await live.find(chunk);
    results.push(...chunk.map((lookup, at) => test(found[at] ?? [], lookup)));
  }
  return results;
}

/** The row that `row` names, if it names one. WordPress writes 0 for none. */
export function parentOf({ column, parent, parentColumn }: Relation, row: Row): Lookup | undefined {
  const id = row.get(column);
  return id && id.toString() !== '0' ? lookupBy(parent, parentColumn, id) : undefined;
}

function childrenOf({ table, column, parentColumn }: Relation, row: Row): Lookup {
  return lookupBy(table, column, row.get(parentColumn) ?? null);
}

export function ownersOf(relations: readonly Relation[], change: KeyChange): Lookup[] {
  return relations.flatMap((relation) =>
    relation.isOwned && relation.table === change.table ? (parentOf(relation, anyRowOf(change)) ?? []) : [],
  );
}

export function dropEdits(group: KeyGroup): void {
  const deletes = group.edits.some(({ after }) => !after);
  const inserts = group.edits.some(({ before }) => !before);
  group.outcome = inserts ? 'absent' : deletes ? 'kept' : group.outcome;
  group.edits = [];
}

/** A row and its parts stay or go together: one part that was edited live keeps the whole from being deleted. */
export function followOwners(groups: readonly KeyGroup[], { live }: LiveContext): void {
  const parents = new Set(live.relations.map(({ parent }) => parent));
  const owning = groups.filter(({ change }) => parents.has(change.table));
  const byId = new Map(owning.map((group) => [changeId(group.change), group]));
  for (let changed = byId.size > 0; changed;) {
    changed = false;
    for (const group of groups.filter(({ edits, conflicts }) => edits.length + conflicts.length > 0)) {
      const owners = ownersOf(live.relations, group.change).flatMap((owner) => byId.get(idOf(owner)) ?? []);
      const deletedOwners = owners.filter((owner) => owner.edits.length === 1 && !owner.edits[0]?.after);
      for (const owner of group.outcome === 'kept' && group.conflicts.length > 0 ? deletedOwners : []) {
        dropEdits(owner);
        owner.conflicts = [...owner.conflicts, ...group.conflicts];
      }
      if (owners.every((owner) => owner.outcome === 'as-in-git')) continue;
      dropEdits(group);
      group.conflicts = [];
      changed = true;
    }
  }
}

/** Finds what was added live to a row that git deletes. Where git wins, it gives the deletes that follow. */
export async function checkChildren(groups: readonly KeyGroup[], context: LiveContext): Promise<KeyChange[]> {
  const { live, policy, winner } = context;
  const queries = groups.flatMap((group) => {
    const [{ before, after } = {}, replacement] = group.edits;
    if (!before || after || replacement) return [];
    const relations = live.relations.filter(({ parent }) => parent === group.change.table);
    return relations.map((relation) => ({ group, row: before, relation, lookup: childrenOf(relation, before) }));
  });
  if (queries.length === 0) return [];
  const found = await live.find(queries.map(({ lookup }) => lookup));
  const edited = new Set(groups.flatMap(({ change, live: rows }) => rows.map((row) => rowId(change, row))));
  const unknownChildren = queries.flatMap((each, at) => {
    const place = { table: each.relation.table, identity: live.identityOf(each.relation.table) };
    const rows = (found[at] ?? []).filter((row) => {
      const isPart = each.relation.isOwned && policy.leftOutAs(place.table, row) !== undefined;
      const isDisposable = policy.isDisposable(place.table, row) || context.isSideEffect?.(place.table, row);
      return !isPart && !isDisposable && !edited.has(rowId(place, row));
    });
    return rows.length > 0 ? { ...each, place, rows } : [];
  });

  // Git may have left behind the children that the base has on purpose.
  const inBase = await context.base(unknownChildren.map(({ lookup }) => lookup));
  return unknownChildren.flatMap(({ group, row, relation, place, rows }, at) => {
    const known = new Set(inBase[at]?.map((each) => keyId(place, each)));
    const added = rows.filter((each) => !known.has(keyId(place, each)));
    const [first] = added;
    if (!first) return [];
    const { table, identity } = group.change;
    const other = { ...place, row: first };
    group.conflicts = [...group.conflicts, { table, identity, kind: 'added-to', row, other, values: [] }];
    if (winner === 'ours') dropEdits(group);
    return winner === 'theirs' && relation.isOwned ? changesFor(place, added, 'delete') : [];
  });
}

/** Finds what git adds to a row that was deleted live. Where git wins, it gives the inserts that bring that back. */
export async function checkParents(groups: readonly KeyGroup[], context: LiveContext): Promise<KeyChange[]> {
  const { live, winner } = context;
  const inserted = groups.flatMap(({ edits }) => edits.filter(({ before }) => !before));
  const coming = new Set(inserted.flatMap((edit) => (edit.after ? keyId(edit, edit.after) : [])));
  const queries = groups.flatMap((group) =>
    group.edits.flatMap(({ table, before, after }) =>
      live.relations.flatMap((relation) => {
        const isNew =
          relation.table === table && after && !isEqual(before?.get(relation.column), after.get(relation.column));
        const lookup = isNew ? parentOf(relation, after) : undefined;
        return after && lookup && !coming.has(idOf(lookup)) ? { group, row: after, lookup } : [];
      }),
    ),
  );
  const isMissing = await testLookups(
    live,
    queries.map(({ lookup }) => lookup),
    (rows) => rows.length === 0,
  );
  const missing = queries.filter((_, at) => isMissing[at]);
  const inBase = await context.base(missing.map(({ lookup }) => lookup));

  const parents = missing.flatMap(({ group, row, lookup }, at) => {
    // If the base lacks the parent, the row is an orphan in git too.
    const [parent] = inBase[at] ?? [];
    if (!parent) return [];
    const { table, identity } = group.change;
    const other = { table: lookup.table, identity: live.identityOf(lookup.table), row: parent };
    const counts = !context.policy.isDisposable(table, row);
    if (counts) group.conflicts = [...group.conflicts, { table, identity, kind: 'orphaned', row, other, values: [] }];
    if (winner === 'ours' || !counts) dropEdits(group);
    return winner === 'theirs' && counts ? changesFor(other, [parent], 'insert') : [];
  });
  return winner === 'theirs' ? [...parents, ...(await childrenToRestore(groups, parents, context))] : [];
}

/** Gives the inserts that bring back what a restored row owned, as WordPress deleted its meta along with it. */
async function childrenToRestore(
  groups: readonly KeyGroup[],
  parents: readonly KeyChange[],
  context: LiveContext,
): Promise<KeyChange[]> {
  const restored = groups.filter(({ conflicts }) =>
    conflicts.some(({ kind }) => kind === 'deleted-by-us' || kind === 'deleted-by-both'),
  );
  const queries = [...parents, ...restored.map(({ change }) => change)].flatMap((change) =>
    context.live.relations
      .filter(({ parent, isOwned }) => isOwned && parent === change.table)
      .map((relation) => childrenOf(relation, anyRowOf(change))),
  );
  const inBase = await context.base(queries);
  return queries.flatMap(({ table }, at) => {
    const rows = (inBase[at] ?? []).filter((row) => context.policy.leftOutAs(table, row) === undefined);
    return changesFor({ table, identity: context.live.identityOf(table) }, rows, 'insert');
  });
}

/** Makes the changes that delete live rows, or insert rows of the base. */
export function changesFor(
  { table, identity }: KeyedTable,
  rows: readonly Row[],
  action: 'delete' | 'insert',
): KeyChange[] {
  const byKey = groupBy(rows, (row) => keyId({ table, identity }, row));
  return [...byKey.values()].map((each) =>
    action === 'delete'
      ? { table, identity, base: each, git: [], isLive: true }
      : { table, identity, base: [], git: each },
  );
}

function lookupBy(table: string, column: string, value: Value): Lookup {
  return { table, where: pick(new Map([[column, value]]), [column]) };
}
