import type { ByteString } from '../../formats/structured/splice.js';
import type { Value } from '../changeset.js';
import { mergeList } from './merge-list.js';
import { type Collection, type Piece, pieceOf, type Written } from './piece.js';

export type Path = readonly string[];

export interface ValueRules {
  /** The side that wins a clash. Left out, it is live. */
  readonly prefer?: 'git' | 'live';
  /** What lies there stays as it is live. */
  readonly ownedPaths?: readonly Path[];
  /** A text in git that only stands in for the live one. */
  readonly isStandIn?: (text: Buffer) => boolean;
}

/** One value that both sides changed. `undefined` is a side that lacks it. */
export interface ValueClash {
  readonly path: Path;
  readonly base: Value | undefined;
  readonly git: Value | undefined;
  readonly live: Value | undefined;
}

export interface MergedValue {
  readonly value: Value;
  readonly clashes: readonly ValueClash[];
}

type Side = Piece | undefined;

/** Gives `live` what changed from `base` to `git`, by key inside serialized PHP and JSON. Every other byte stays. */
export function mergeValue(base: Value | undefined, git: Value, live: Value, rules: ValueRules = {}): MergedValue {
  const merger = new Merger(rules);
  const merged = merger.merge(open(base), open(git), open(live), []);
  return { value: merged === undefined ? null : Buffer.from(merged, 'latin1'), clashes: merger.clashes };
}

/** Whether `live` is still what git's value stands for. */
export function isUnchanged(inGit: Value, live: Value, rules: ValueRules): boolean {
  return (inGit && live?.equals(inGit)) === true || new Merger(rules).matches(open(inGit), open(live), []);
}

/** `undefined` where the whole value is a stand-in. */
export function withoutStandIns(value: Value, rules: ValueRules): Value | undefined {
  const piece = rules.isStandIn && open(value);
  if (!piece) return value;
  const real = new Merger(rules).real(piece);
  return real === undefined ? undefined : Buffer.from(real, 'latin1');
}

function open(value: Value | undefined): Side {
  return value ? pieceOf(value.toString('latin1')) : undefined;
}

class Merger {
  readonly clashes: ValueClash[] = [];

  constructor(private readonly rules: ValueRules) {}

  merge(base: Side, git: Side, live: Side, path: Path): ByteString | undefined {
    if (git?.raw === base?.raw) return live?.raw;
    // It cannot be opened, so git's edit cannot be had without the stand-ins around it.
    if (this.#isStandIn(git) && /^(?:[aO]:|[[{])/.test(git?.text ?? ''))
      this.clashes.push({ path, base: shown(base), git: shown(git), live: shown(live) });
    if (this.matches(git, live, path)) return live?.raw;
    const holdsOwned = this.rules.ownedPaths?.some((owned) => startsWith(owned, path)) ?? false;
    if (!git && holdsOwned) return live?.raw;
    if (live?.raw === base?.raw && !holdsOwned) return git && (this.real(git) ?? live?.raw);

    const [old, theirs, ours] = [base?.collection, git?.collection, live?.collection];
    const isAlike = theirs && ours && theirs.className === ours.className;
    const entries = isAlike && (!base || old) ? this.#mergeEntries(old, theirs, ours, path) : undefined;
    if (entries) return ours?.write(entries);

    // Whoever replaced or removed a stand-in never saw the real value, which may be a key that the site depends on.
    if (!this.matches(base, live, path) || this.#holdsStandIn(base)) {
      this.clashes.push({ path, base: shown(base), git: shown(git), live: shown(live) });
      if (this.rules.prefer !== 'git' || this.#holdsStandIn(git)) return live?.raw;
    }
    return git && this.real(git);
  }

  matches(inGit: Side, live: Side, path: Path): boolean {
    if (inGit?.raw === live?.raw || this.#isStandIn(inGit)) return true;
    if (this.rules.ownedPaths?.some((owned) => startsWith(path, owned))) return true;
    const [theirs, ours] = [inGit?.collection, live?.collection];
    if (!theirs || !ours || theirs.className !== ours.className) return false;
    const shared = (a: Collection, b: Collection): string =>
      [...a.entries.keys()].filter((key) => b.entries.has(key)).join();
    return (
      shared(theirs, ours) === shared(ours, theirs) &&
      [...new Map([...theirs.entries, ...ours.entries])].every(([key, { name }]) =>
        this.matches(theirs.entries.get(key), ours.entries.get(key), [...path, name]),
      )
    );
  }

  real(piece: Piece): ByteString | undefined {
    const { collection } = piece;
    if (!collection || !this.rules.isStandIn) return this.#isStandIn(piece) ? undefined : piece.raw;
    const entries = [...collection.entries].map(([key, entry]) => ({ key, entry, raw: this.real(entry) }));
    if (entries.every(({ entry, raw }) => raw === entry.raw)) return piece.raw;
    return collection.write(entries.flatMap(({ key, raw }) => (raw === undefined ? [] : [[key, raw] as const])));
  }

  #mergeEntries(base: Collection | undefined, git: Collection, live: Collection, path: Path): Written[] | undefined {
    const sides = [base, git, live].map((side) => new Map(side?.entries));
    if (isList(sides) && !isAligned(sides)) {
      const [old = [], theirs = [], ours = []] = sides.map((side) => [...side.values()]);
      return this.#mergeItems(old, theirs, ours, path)?.map((item, at) => [`i:${at};`, item]);
    }
    const [old = [], theirs = [], ours = []] = sides.map((side) => [...side.keys()]);
    // This only puts the keys in order. Whether one goes is decided below.
    const shared = old.filter((key) => git.entries.has(key) && live.entries.has(key));
    return [...new Set([...(mergeList(shared, theirs, ours) ?? []), ...ours, ...theirs])].flatMap((key) => {
      const [was, inGit, now] = sides.map((side) => side.get(key));
      const raw = this.merge(was, inGit, now, [...path, (now ?? inGit)?.name ?? '']);
      return raw === undefined ? [] : [[key, raw] as const];
    });
  }

  /** An item with stand-ins is the one live item that it matches, and git must still have it as it was. */
  #mergeItems(base: Piece[], git: Piece[], live: Piece[], path: Path): ByteString[] | undefined {
    const meant = new Map<ByteString, ByteString>();
    for (const item of base.filter((each) => this.#holdsStandIn(each))) {
      const [twin, other] = live.filter((each) => this.matches(item, each, [...path, '']));
      if (!twin || other || !git.some(({ raw }) => raw === item.raw)) return undefined;
      meant.set(item.raw, twin.raw);
    }
    const real = (items: Piece[]): ByteString[] =>
      items.flatMap((item) => meant.get(item.raw) ?? this.real(item) ?? []);
    return mergeList(
      real(base),
      real(git),
      live.map(({ raw }) => raw),
    );
  }

  #holdsStandIn(piece: Side): boolean {
    return !!piece && this.real(piece) !== piece.raw;
  }

  #isStandIn(piece: Side): boolean {
    const { isStandIn } = this.rules;
    return (
      !!isStandIn && piece?.text !== undefined && !piece.collection && isStandIn(Buffer.from(piece.text, 'latin1'))
    );
  }
}

/** PHP leaves gaps in a list when an item is removed. */
function isList(sides: readonly Collection['entries'][]): boolean {
  const keys = sides.map((side) => [...side.keys()]);
  const counts = (each: string[]): boolean => each.length > 0 && each.every((key, at) => key === `i:${at};`);
  // Larger numbers are ids, and keep their meaning.
  const all = keys.flat();
  return all.every((key) => /^i:\d+;$/.test(key) && parseInt(key.slice(2), 10) < all.length) && keys.some(counts);
}

/** No item came, went or moved, so a position means the same on every side. */
function isAligned(sides: readonly Collection['entries'][]): boolean {
  const [base, ...others] = sides;
  const known = new Set([...(base?.values() ?? [])].map(({ raw }) => raw));
  return others.every(
    (side) =>
      side.size === base?.size &&
      [...side].every(([key, { raw }]) => base.has(key) && (base.get(key)?.raw === raw || !known.has(raw))),
  );
}

function startsWith(path: Path, start: Path): boolean {
  return start.every((key, at) => key === path[at]);
}

function shown(piece: Side): Value | undefined {
  return piece && Buffer.from(piece.text ?? piece.raw, 'latin1');
}
