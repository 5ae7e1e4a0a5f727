import type { ByteString } from '../../formats/structured/splice.js';
import type { Value } from '../changeset.js';
import { mergeList } from './merge-list.js';
import { type RawCollection, parseValue, type RawEntry, type ValueNode } from './value-node.js';
import type { KeyPath, ValueConflict, Winner } from './types.js';
import { mapVersions, type Versions } from './versions.js';

export interface ValueRules {
  /** The default is ours. */
  readonly winner?: Winner;
  /** What lies at these paths stays ours. */
  readonly ownedPaths?: readonly KeyPath[];
  /** A list whose items each have another value under one of these keys is merged by that value. */
  readonly itemKeys?: readonly string[];
  /** Whether a text in the base or in theirs is a fake, which takes the place of our real text. */
  readonly isFake?: (text: Buffer) => boolean;
}

interface MergedValue {
  readonly value: Value;
  readonly conflicts: readonly ValueConflict[];
}

/** `undefined` where a version lacks the value. */
type Node = ValueNode | undefined;

/** Gives ours what theirs changed since the base, by key inside serialized PHP and JSON. Every other byte stays. */
export function mergeValue(values: Versions<Value | undefined>, rules: ValueRules = {}): MergedValue {
  const merger = new ValueMerger(rules);
  const merged = merger.merge(mapVersions(values, parse), []);
  return { value: merged === undefined ? null : Buffer.from(merged, 'latin1'), conflicts: merger.conflicts };
}

/** Whether ours says the same as `other`, apart from the fakes in that and the paths that ours owns. */
export function isUnchanged(other: Value, ours: Value, rules: ValueRules): boolean {
  return (other && ours?.equals(other)) === true || new ValueMerger(rules).matches(parse(other), parse(ours), []);
}

/** `undefined` where the whole value is a fake. */
export function withoutFakes(value: Value, rules: ValueRules): Value | undefined {
  const node = parse(value);
  if (!node) return value;
  const real = new ValueMerger(rules).withoutFakes(node);
  return real === undefined ? undefined : Buffer.from(real, 'latin1');
}

function parse(value: Value | undefined): Node {
  return value ? parseValue(value.toString('latin1')) : undefined;
}

class ValueMerger {
  readonly conflicts: ValueConflict[] = [];

  constructor(private readonly rules: ValueRules) {}

  merge(nodes: Versions<Node>, path: KeyPath): ByteString | undefined {
    const { base, ours, theirs } = nodes;
    if (theirs?.raw === base?.raw) return ours?.raw;
    const holdsOwned = this.rules.ownedPaths?.some((owned) => startsWith(owned, path)) ?? false;
    const onlyTheirsChanged = ours?.raw === base?.raw && !holdsOwned;
    if (onlyTheirsChanged && !this.#holdsFake(theirs)) return theirs?.raw;
    // Their edit lies in a value that cannot be parsed, so it cannot be had without the fakes around it.
    if (this.#isFake(theirs) && /^(?:[aO]:|[[{])/.test(theirs?.text ?? '')) this.#addConflict(nodes, path);
    if (this.matches(theirs, ours, path) || (!theirs && holdsOwned)) return ours?.raw;
    if (onlyTheirsChanged) return theirs && (this.withoutFakes(theirs) ?? ours?.raw);

    const merged = this.#mergeInside(nodes, path);
    if (merged !== undefined) return merged;
    // Whoever replaced or removed a fake never saw the real value, which may be a key that the site depends on.
    if (!this.matches(base, ours, path) || this.#holdsFake(base)) {
      this.#addConflict(nodes, path);
      if (this.rules.winner !== 'theirs' || this.#holdsFake(theirs)) return ours?.raw;
    }
    return theirs && this.withoutFakes(theirs);
  }

  matches(other: Node, ours: Node, path: KeyPath): boolean {
    if (other?.raw === ours?.raw || this.#isFake(other)) return true;
    if (this.rules.ownedPaths?.some((owned) => startsWith(path, owned))) return true;
    const [a, b] = [other?.collection, ours?.collection];
    if (!a || !b || a.className !== b.className) return false;
    return (
      sharedKeys(a, b).join() === sharedKeys(b, a).join() &&
      [...new Map([...a.entries, ...b.entries])].every(([key, { name }]) =>
        this.matches(a.entries.get(key), b.entries.get(key), [...path, name]),
      )
    );
  }

  withoutFakes(node: ValueNode): ByteString | undefined {
    const { collection } = node;
    if (!collection || !this.rules.isFake) return this.#isFake(node) ? undefined : node.raw;
    const entries = [...collection.entries].map(([key, entry]) => ({ key, entry, raw: this.withoutFakes(entry) }));
    if (entries.every(({ entry, raw }) => raw === entry.raw)) return node.raw;
    return collection.write(entries.flatMap(({ key, raw }) => (raw === undefined ? [] : [[key, raw] as const])));
  }

  /** Merges a value that both changed by its parts. `undefined` where it has none, and so merges as a unit. */
  #mergeInside(nodes: Versions<Node>, path: KeyPath): ByteString | undefined {
    const { base, ours, theirs } = mapVersions(nodes, (node) => node?.collection);
    if (!ours || !theirs || ours.className !== theirs.className || (nodes.base && !base)) return undefined;
    const entries = { base: base?.entries ?? new Map<ByteString, never>(), ours: ours.entries, theirs: theirs.entries };
    const merged = isList(entries) ? this.#mergeListed(entries, path) : this.#mergeKeys(entries, path);
    return merged && ours.write(merged);
  }

  #mergeListed(entries: Entries, path: KeyPath): RawEntry[] | undefined {
    const byId = this.#byItemId(entries);
    if (!byId) return hasStablePositions(entries) ? this.#mergeKeys(entries, path) : this.#mergeItems(entries, path);
    return orderOfKeys(byId) && this.#mergeKeys(byId, path).map(([, raw], at) => [`i:${at};`, raw]);
  }

  /** The lists' items under their ids, if every item has one of its own. */
  #byItemId(entries: Entries): Entries | undefined {
    for (const key of this.rules.itemKeys ?? []) {
      const byId = mapVersions(entries, (items) => {
        const pairs = [...items.values()].flatMap((item) => {
          const id = [...(item.collection?.entries.values() ?? [])].find(({ name }) => name === key);
          return id && !id.collection && !this.#isFake(id) ? [[id.text ?? id.raw, item] as const] : [];
        });
        return new Map(pairs);
      });
      const versions = ['base', 'ours', 'theirs'] as const;
      if (versions.every((version) => byId[version].size === entries[version].size)) return byId;
    }
    return undefined;
  }

  #mergeKeys(entries: Entries, path: KeyPath): RawEntry[] {
    const { base, ours, theirs } = entries;
    const ordered = orderOfKeys(entries) ?? [];
    return [...new Set([...ordered, ...ours.keys(), ...theirs.keys()])].flatMap((key) => {
      const nodes = { base: base.get(key), ours: ours.get(key), theirs: theirs.get(key) };
      const raw = this.merge(nodes, [...path, (nodes.ours ?? nodes.theirs)?.name ?? '']);
      return raw === undefined ? [] : [[key, raw] as const];
    });
  }

  /** A list's items are known by their bytes. An item with fakes is the one item of ours that it matches. */
  #mergeItems(entries: Entries, path: KeyPath): RawEntry[] | undefined {
    const { base, ours, theirs } = mapVersions(entries, (each) => [...each.values()]);
    const realItems = new Map<ByteString, ByteString>();
    for (const item of base.filter((each) => this.#holdsFake(each))) {
      const [match, another] = ours.filter((each) => this.matches(item, each, [...path, '']));
      if (!match || another || !theirs.some(({ raw }) => raw === item.raw)) return undefined;
      realItems.set(item.raw, match.raw);
    }
    const real = (items: ValueNode[]): ByteString[] =>
      items.flatMap((item) => realItems.get(item.raw) ?? this.withoutFakes(item) ?? []);
    const merged = mergeList({ base: real(base), ours: ours.map(({ raw }) => raw), theirs: real(theirs) });
    return merged?.map((item, at) => [`i:${at};`, item]);
  }

  #addConflict(nodes: Versions<Node>, path: KeyPath): void {
    const valueOf = (node: Node): Value | undefined => node && Buffer.from(node.text ?? node.raw, 'latin1');
    this.conflicts.push({ path, ...mapVersions(nodes, valueOf) });
  }

  #holdsFake(node: Node): boolean {
    return !!node && this.withoutFakes(node) !== node.raw;
  }

  #isFake(node: Node): boolean {
    const { isFake } = this.rules;
    return !!isFake && node?.text !== undefined && !node.collection && isFake(Buffer.from(node.text, 'latin1'));
  }
}

type Entries = Versions<RawCollection['entries']>;

/** This only puts the keys in order, unless both sides did. The merge of a key's value decides whether the key stays. */
function orderOfKeys({ base, ours, theirs }: Entries): ByteString[] | undefined {
  const shared = [...base.keys()].filter((key) => ours.has(key) && theirs.has(key));
  return mergeList({ base: shared, ours: [...ours.keys()], theirs: [...theirs.keys()] });
}

/** PHP leaves gaps in a list when an item is removed, so only one version has to count from 0. */
function isList({ base, ours, theirs }: Entries): boolean {
  const keys = [base, ours, theirs].map((entries) => [...entries.keys()]);
  const countsUp = (each: string[]): boolean => each.length > 0 && each.every((key, at) => key === `i:${at};`);
  // Larger numbers are ids, and keep their meaning.
  const all = keys.flat();
  return all.every((key) => /^i:\d+;$/.test(key) && parseInt(key.slice(2), 10) < all.length) && keys.some(countsUp);
}

/** Whether no item came, went or moved, so that a position means the same in every version. */
function hasStablePositions({ base, ours, theirs }: Entries): boolean {
  const known = new Set([...base.values()].map(({ raw }) => raw));
  return [ours, theirs].every(
    (entries) =>
      entries.size === base.size &&
      [...entries].every(([key, { raw }]) => base.has(key) && (base.get(key)?.raw === raw || !known.has(raw))),
  );
}

function sharedKeys(a: RawCollection, b: RawCollection): ByteString[] {
  return [...a.entries.keys()].filter((key) => b.entries.has(key));
}

function startsWith(path: KeyPath, start: KeyPath): boolean {
  return start.every((key, at) => key === path[at]);
}
