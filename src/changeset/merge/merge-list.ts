/**
 * Merges two edits of a list, whose items are known by their content. `undefined` where that cannot tell what was
 * meant: an item is there twice, both sides replaced one item, or both put the items in another order.
 */
export function mergeList(
  base: readonly string[],
  git: readonly string[],
  live: readonly string[],
): string[] | undefined {
  const [inBase, inGit, inLive] = [new Set(base), new Set(git), new Set(live)];
  if (inBase.size < base.length || inGit.size < git.length || inLive.size < live.length) return undefined;
  const addsOwn = (side: readonly string[], other: ReadonlySet<string>): boolean =>
    side.some((item) => !inBase.has(item) && !other.has(item));
  const isGoneFromBoth = base.some((item) => !inGit.has(item) && !inLive.has(item));
  if (isGoneFromBoth && (addsOwn(git, inLive) || addsOwn(live, inGit))) return undefined;

  const orderOf = (side: readonly string[]): string =>
    JSON.stringify(side.filter((item) => inBase.has(item) && inGit.has(item) && inLive.has(item)));
  const gitLeads = orderOf(git) !== orderOf(base);
  if (gitLeads && orderOf(live) !== orderOf(base) && orderOf(live) !== orderOf(git)) return undefined;

  const [lead, other, inLead, inOther] = gitLeads ? [git, live, inGit, inLive] : [live, git, inLive, inGit];
  // What the other side added follows the item that it follows there.
  const following = new Map<string | undefined, string[]>();
  let previous: string | undefined;
  for (const item of other) {
    if (inLead.has(item)) previous = item;
    else if (!inBase.has(item)) following.set(previous, [...(following.get(previous) ?? []), item]);
  }
  const kept = lead.filter((item) => inOther.has(item) || !inBase.has(item));
  return [...(following.get(undefined) ?? []), ...kept.flatMap((item) => [item, ...(following.get(item) ?? [])])];
}
