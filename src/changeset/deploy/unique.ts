import { pick } from '../packed-row.js';
import { hasValues, rowId } from '../rows.js';
import type { KeyGroup, LiveContext } from './groups.js';
import { changesFor, dropEdits } from './relations.js';
import type { KeyChange } from './types.js';

/** Finds the rows whose unique key another live row has. Where git wins, it gives the deletes that make room. */
export async function checkUniqueKeys(
  groups: readonly KeyGroup[],
  { live, policy, winner, isSideEffect }: LiveContext,
): Promise<KeyChange[]> {
  const queries = groups.flatMap((group) =>
    group.edits.flatMap((edit) => {
      const { table, before, after } = edit;
      if (!after) return [];
      const enforced = live.uniqueKeysOf(table);
      const wasUnique = before && policy.uniqueKeysOf(table, before).length > 0;
      return [...enforced, ...policy.uniqueKeysOf(table, after)].flatMap((key) => {
        const where = pick(after, key);
        const isEnforced = enforced.includes(key);
        const isAsBefore = before && hasValues(before, where) && (isEnforced || wasUnique);
        return isAsBefore || key.some((column) => where.get(column) === null)
          ? []
          : { group, edit, row: after, key, isEnforced, lookup: { table, where } };
      });
    }),
  );
  if (queries.length === 0) return [];
  const found = await live.find(queries.map(({ lookup }) => lookup));
  const edits = new Map(
    groups.flatMap((group) =>
      group.edits.flatMap((edit) => (edit.before ? [[rowId(edit, edit.before), edit] as const] : [])),
    ),
  );

  return queries.flatMap(({ group, edit, row, key, isEnforced, lookup }, at) => {
    const { table, identity } = edit;
    const duplicate = found[at]?.find((each) => {
      const own = edits.get(rowId(edit, each));
      if (own === edit) return false;
      const becomes = own ? own.after : each;
      return (
        becomes && hasValues(becomes, pick(each, key)) && (isEnforced || policy.uniqueKeysOf(table, becomes).length > 0)
      );
    });
    if (!duplicate) return [];
    if (key.join() === identity.serial) {
      const after = new Map([...row].filter(([column]) => !lookup.where.has(column)));
      group.edits = group.edits.map((each) => (each === edit ? { ...edit, after } : each));
      return [];
    }
    if (isSideEffect?.(table, duplicate) && isEnforced && policy.leftOutAs(table, duplicate) === undefined)
      return changesFor(edit, [duplicate], 'delete');
    const isFinal = isEnforced && policy.leftOutAs(table, duplicate) === 'live-only';
    const values = key.map((column) => ({
      column,
      path: [],
      base: edit.before?.get(column),
      theirs: row.get(column),
      ours: duplicate.get(column),
    }));
    const other = { table, identity, row: duplicate };
    group.conflicts = [...group.conflicts, { table, identity, kind: 'unique', row, other, values, isFinal }];
    if (winner === 'ours' || isFinal) dropEdits(group);
    return winner === 'theirs' && isEnforced && !isFinal ? changesFor(edit, [duplicate], 'delete') : [];
  });
}
