import type { Versions } from './versions.js';

/**
 * Merges two edits of a list, whose items are known by their content. `undefined` where that cannot tell what was
 * meant: an item is there twice, both sides replaced one item, or both put the items in another order.
 */
export function mergeList({ base, ours, theirs }: Versions<readonly string[]>): string[] | undefined {
  // An edited item looks like a new one, and must keep the place of the item that it was.
  const formerItems = new Map([...replacementsIn(ours, base, theirs), ...replacementsIn(theirs, base, ours)]);
  const currentItems = new Map([...formerItems].map(([current, former]) => [former, current]));
  const asBefore = (side: readonly string[]): string[] => side.map((item) => formerItems.get(item) ?? item);
  return mergeByContent({ base, ours: asBefore(ours), theirs: asBefore(theirs) })?.map(
    (item) => currentItems.get(item) ?? item,
  );
}

/** Pairs each item that `side` has in the place of one that `other` still has with that item. */
function replacementsIn(
  side: readonly string[],
  base: readonly string[],
  other: readonly string[],
): [current: string, former: string][] {
  const [inSide, inBase, inOther] = [new Set(side), new Set(base), new Set(other)];
  const removed = runsOutside(base, inSide);
  return [...runsOutside(side, inBase)].flatMap(([previous, added]) => {
    const formers = removed.get(previous) ?? [];
    if (formers.length !== added.length) return [];
    return added.flatMap((current, at): [string, string][] => {
      const former = formers[at] ?? '';
      return inOther.has(former) && !inOther.has(current) ? [[current, former]] : [];
    });
  });
}

/** The items that `known` lacks, grouped by the last item before them that it has. */
function runsOutside(list: readonly string[], known: ReadonlySet<string>): Map<string | undefined, string[]> {
  const runs = new Map<string | undefined, string[]>();
  let previous: string | undefined;
  for (const item of list) {
    if (known.has(item)) previous = item;
    else runs.set(previous, [...(runs.get(previous) ?? []), item]);
  }
  return runs;
}

function mergeByContent({ base, ours, theirs }: Versions<readonly string[]>): string[] | undefined {
  const [inBase, inTheirs, inOurs] = [new Set(base), new Set(theirs), new Set(ours)];
  if (inBase.size < base.length || inTheirs.size < theirs.length || inOurs.size < ours.length) return undefined;
  const addsOwn = (side: readonly string[], other: ReadonlySet<string>): boolean =>
    side.some((item) => !inBase.has(item) && !other.has(item));
  const isGoneFromBoth = base.some((item) => !inTheirs.has(item) && !inOurs.has(item));
  if (isGoneFromBoth && (addsOwn(theirs, inOurs) || addsOwn(ours, inTheirs))) return undefined;

  const orderOf = (side: readonly string[]): string =>
    JSON.stringify(side.filter((item) => inBase.has(item) && inTheirs.has(item) && inOurs.has(item)));
  const theirsLeads = orderOf(theirs) !== orderOf(base);
  if (theirsLeads && orderOf(ours) !== orderOf(base) && orderOf(ours) !== orderOf(theirs)) return undefined;

  const [lead, other, inLead, inOther] = theirsLeads
    ? [theirs, ours, inTheirs, inOurs]
    : [ours, theirs, inOurs, inTheirs];
  // What the other side added follows the item that it follows there.
  const following = runsOutside(
    other.filter((item) => inLead.has(item) || !inBase.has(item)),
    inLead,
  );
  const kept = lead.filter((item) => inOther.has(item) || !inBase.has(item));
  return [...(following.get(undefined) ?? []), ...kept.flatMap((item) => [item, ...(following.get(item) ?? [])])];
}
