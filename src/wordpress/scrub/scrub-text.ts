import { checkDepth, checkLayers, NestingError } from '../../formats/structured/limits.js';
import { openText } from '../../formats/structured/open.js';
import type { CollectionPlace, Place } from '../../formats/structured/place.js';
import { applySplices, type ByteString, fromUtf8, type Splice } from '../../formats/structured/splice.js';
import type { FakeKind } from '../presets/personal.js';
import { fakeOf } from './fakes.js';
import { guess, isEmail, isPrivateKey, isSwitch, type Spot } from './guess.js';
import { isFake } from './is-fake.js';

export interface Job {
  /** Set where a rule names the value, so that all of it is personal. */
  readonly ruled: FakeKind | undefined;
  readonly tag: () => string;
}

/** Either the text with fakes inside it, or the kind of fake that must take the place of all of it. */
export type Scrubbed = { readonly text: ByteString } | { readonly whole: FakeKind };

interface Walk extends Spot, Job {
  readonly depth: number;
  readonly layers: number;
}

/** What git has at the same place is kept: it has leaked already, or it came from git. */
export function scrubText(text: ByteString, inGit: ByteString | undefined, spot: Spot, job: Job): Scrubbed {
  try {
    return walkText(text, inGit, { ...spot, ...job, depth: 0, layers: 0 });
  } catch (error) {
    if (error instanceof NestingError) return { whole: 'text' };
    throw error;
  }
}

function walkText(text: ByteString, inGit: ByteString | undefined, walk: Walk): Scrubbed {
  if (text === '' || text === inGit) return { text };
  const place = open(text);
  if (!place) {
    const kind = judge(text, walk);
    return kind ? { whole: kind } : { text };
  }
  checkLayers(walk.layers + 1);
  if (place.kind === 'collection' && hasPrivateKeys(place, open(inGit), walk)) return { whole: 'text' };
  const splices = walkPlace(place, open(inGit), { ...walk, layers: walk.layers + 1 });
  if (splices.length === 0) return { text };
  const result = applySplices(text, inOrder(splices));
  return open(result) ? { text: result } : { whole: 'text' };
}

function walkPlace(place: Place, inGit: Place | undefined, walk: Walk): Splice[] {
  const gitText = inGit?.kind === 'text' ? inGit.value : undefined;
  // A fake that git has stays as it is, so that nothing changes between two pulls.
  const fake = (kind: FakeKind): string =>
    gitText !== undefined && isFake('', Buffer.from(gitText, 'latin1')) ? fromUtf8(gitText) : fakeOf(kind, walk.tag());

  if (place.kind === 'text') {
    const scrubbed = walkText(place.value, gitText, walk);
    const text = 'whole' in scrubbed ? Buffer.from(fake(scrubbed.whole)).toString('latin1') : scrubbed.text;
    return text === place.value ? [] : place.splice([{ start: 0, end: place.value.length, text }]);
  }
  if (place.kind === 'leaf') {
    const { tree } = place;
    if (inGit?.kind === 'leaf' && inGit.tree.source === tree.source) return [];
    const text = tree.kind === 'opaque' ? tree.source : typeof tree.value === 'number' ? String(tree.value) : '';
    const kind = judge(text, walk);
    return kind ? place.assign(fake(kind)) : [];
  }
  // What a reference leads to is dealt with where it stands.
  if (place.reference !== undefined) return [];
  if (walk.depth > 0 && hasPrivateKeys(place, inGit, walk)) return place.assign(fake('text'));
  return walkEntries(place, inGit, walk);
}

function walkEntries(place: CollectionPlace, inGit: Place | undefined, walk: Walk): Splice[] {
  checkDepth(walk.depth + 1);
  const entries = place.entries();
  const gitEntries = inGit?.kind === 'collection' ? inGit.entries() : undefined;
  const isBesidePerson = isEmail(textOf(entries.get('email')));
  // In a list of pairs, a value is whatever the name beside it says.
  const label = textOf(entries.get('name') ?? entries.get('key')).slice(0, 255);
  return [...entries].flatMap(([key, entry]) => {
    const names = [...walk.names, key === 'value' && label !== '' ? label : key];
    return walkPlace(entry, gitEntries?.get(key), {
      ...walk,
      names,
      isNested: true,
      isBesidePerson,
      depth: walk.depth + 1,
    });
  });
}

function hasPrivateKeys(place: CollectionPlace, inGit: Place | undefined, walk: Walk): boolean {
  const known = inGit?.kind === 'collection' ? inGit.entries() : undefined;
  return [...place.entries().keys()].some((key) => !known?.has(key) && isPrivateKey(walk, key));
}

function judge(text: ByteString, walk: Walk): FakeKind | undefined {
  if (!walk.ruled) return guess(walk, text);
  return isSwitch(text) ? undefined : walk.ruled;
}

function open(text: ByteString | undefined): Place | undefined {
  const place = text === undefined ? undefined : openText(text);
  return place === 'broken' ? undefined : place;
}

function textOf(place: Place | undefined): ByteString {
  return place?.kind === 'text' ? place.value : '';
}

/** Two names for one variable give the same splices twice. */
function inOrder(splices: readonly Splice[]): Splice[] {
  const kept: Splice[] = [];
  for (const splice of splices.toSorted((a, b) => a.start - b.start)) {
    if (splice.start >= (kept.at(-1)?.end ?? 0)) kept.push(splice);
  }
  return kept;
}
