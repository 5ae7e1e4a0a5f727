import { StagingError } from '../../core/errors.js';
import { encodePhp } from '../php/encode.js';
import { decodePlace, toPlain } from './decode.js';
import { checkLayers } from './limits.js';
import { openText } from './open.js';
import type { CollectionPlace, Place } from './place.js';
import { nest, type PlainValue } from './plain-value.js';
import { applySplices, type ByteString, type Splice } from './splice.js';

type Path = readonly string[];

const PROBLEMS = {
  scalar: ['is not an array or an object', 'Check the path, or set that value as a whole.'],
  list: ['is a JSON list', 'Name one of its items by position, from 0, or set the list as a whole.'],
  broken: ['is broken serialized data', 'Save that setting again in WordPress, or set the value as a whole.'],
} as const;

/** A path cannot go on from `path`, the part of it that was walked. */
export class PathError extends StagingError {
  constructor(
    readonly reason: keyof typeof PROBLEMS,
    readonly path: Path,
  ) {
    const [problem, hint] = PROBLEMS[reason];
    super(`path-${reason}`, `The value${path.length > 0 ? ` at ${path.join('.')}` : ''} ${problem}.`, { hint });
  }
}

/** What stands at `path` in a serialized or JSON value, through any layers of either; `undefined` for a missing key. */
export function getPath(value: Buffer, path: Path): PlainValue | undefined {
  const { place, missing } = walk(value.toString('latin1'), path);
  return missing.length > 0 ? undefined : toPlain(decodePlace(place));
}

/** Sets what stands at `path`, creating missing keys, and keeps every other byte. An empty path serializes `newValue`. */
export function setPath(value: Buffer, path: Path, newValue: PlainValue): Buffer {
  const text = value.toString('latin1');
  const { place, missing, layers } = walk(text, path);
  const [key, ...rest] = missing;
  const splices =
    key !== undefined && place.kind === 'collection'
      ? place.add(key, nest(rest, newValue))
      : place.assign(nest(missing, newValue));
  if (splices === undefined) throw new PathError('list', path.slice(0, -missing.length));
  const outermost = layers.reduceRight((inner, splice) => splice(inner), splices);
  return Buffer.from(applySplices(text, outermost), 'latin1');
}

/** Removes the key at the end of `path`, if it is there. Where it cannot go, its value becomes null. */
export function removePath(value: Buffer, path: Path): Buffer {
  const text = value.toString('latin1');
  if (walk(text, path).missing.length > 0) return value;
  const parent = walk(text, path.slice(0, -1));
  const layers = [...parent.layers];
  const splices = enter(parent.place, path.slice(0, -1), layers).remove(path.at(-1) ?? '');
  if (splices === undefined) return setPath(value, path, null);
  const outermost = layers.reduceRight((inner, splice) => splice(inner), splices);
  return Buffer.from(applySplices(text, outermost), 'latin1');
}

type Layer = (inner: readonly Splice[]) => Splice[];

interface Walk {
  /** The last value on the path that exists. */
  readonly place: Place;
  readonly missing: Path;
  /** The strings that were opened on the way, outermost first. */
  readonly layers: readonly Layer[];
}

function walk(text: ByteString, path: Path): Walk {
  const layers: Layer[] = [];
  let place: Place = {
    kind: 'text',
    value: text,
    assign: (value) => [{ start: 0, end: text.length, text: encodePhp(value) }],
    splice: (inner) => [...inner],
  };
  for (const [index, key] of path.entries()) {
    // As in PHP, null makes way for an array.
    if (place.kind === 'leaf' && toPlain(place.tree) === null) return { place, missing: path.slice(index), layers };
    const collection = enter(place, path.slice(0, index), layers);
    const next = collection.entries().get(key);
    if (next === undefined) return { place: collection, missing: path.slice(index), layers };
    place = next;
  }
  return { place, missing: [], layers };
}

function enter(place: Place, walked: Path, layers: Layer[]): CollectionPlace {
  if (place.kind === 'collection') return place;
  const inner = place.kind === 'text' ? openText(place.value) : undefined;
  if (place.kind === 'leaf' || inner === undefined) throw new PathError('scalar', walked);
  if (inner === 'broken') throw new PathError('broken', walked);
  checkLayers(layers.push((splices) => place.splice(splices)));
  return enter(inner, walked, layers);
}
