import { groupBy } from '../../core/lists.js';
import { idOf, wordsIn } from '../rows.js';
import { anyRowOf, changeId, type KeyGroup, type LiveContext } from './groups.js';
import { dropEdits, parentOf } from './relations.js';

/**
 * Where a rollback has to leave a new row, such as a product that has sold, it also leaves the new rows without which
 * that one is incomplete: those that it names, such as its image and its category, and its parts and children.
 */
export function keepWhole(groups: readonly KeyGroup[], { live, policy }: LiveContext): void {
  const removals = groups.filter(({ change }) => change.isLive && change.git.length === 0);
  const kept = removals.filter(({ outcome }) => outcome === 'kept');
  if (kept.length === 0) return;

  const relationsOf = ({ change }: KeyGroup): typeof live.relations =>
    live.relations.filter(({ table }) => table === change.table);
  // A link between a product and a category is part of the product alone, whose relation comes first.
  const wholeOf = (group: KeyGroup): string => {
    const [relation] = relationsOf(group).filter(({ isOwned, table, parent }) => isOwned || table === parent);
    const whole = relation && parentOf(relation, anyRowOf(group.change));
    return whole ? idOf(whole) : '';
  };
  const byId = groupBy(removals, ({ change }) => changeId(change));
  const byWhole = groupBy(removals, wholeOf);
  const byReference = groupBy(removals, ({ change }) => policy.referenceTo(change.table, anyRowOf(change)) ?? '');

  // The loop also meets what it appends.
  for (const group of kept) {
    const named = group.live.flatMap((row) => [
      ...relationsOf(group).flatMap((relation) => {
        const parent = parentOf(relation, row);
        return (parent && byId.get(idOf(parent))) ?? [];
      }),
      ...wordsIn(row, group.change.identity).flatMap((word) => byReference.get(word) ?? []),
    ]);
    for (const needed of [...named, ...(byWhole.get(changeId(group.change)) ?? [])]) {
      if (needed.edits.length === 0) continue;
      dropEdits(needed);
      kept.push(needed);
    }
  }
}
