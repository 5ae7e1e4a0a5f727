import { checkDepth, checkLayers, NestingError } from '../../formats/structured/limits.js';
import { openText } from '../../formats/structured/open.js';
import type { EditableCollection, Editable } from '../../formats/structured/editable.js';
import {
  applySplices,
  type ByteString,
  fromUtf8,
  type Splice,
  toUtf8,
  withoutOverlaps,
} from '../../formats/structured/splice.js';
import type { FakeKind } from '../recipes/recipe.js';
import { fakeOf } from './fakes.js';
import { guess, isEmail, isPrivateKey, isSwitch, type ValueContext } from './guess.js';
import { isFake } from './is-fake.js';

interface ScrubContext extends ValueContext {
  /** The kind of fake that a rule sets for the value, if any. All of the value is then personal. */
  readonly ruled: FakeKind | undefined;
  /** Limits the rule to what is under certain keys. A value that does not decode is still personal as a whole. */
  readonly isRuledKey: ((key: string) => boolean) | undefined;
  readonly tag: () => string;
}

/** Either the text with fakes inside it, or the kind of fake that must replace all of it. */
export type Scrubbed = { readonly text: ByteString } | { readonly whole: FakeKind };

interface Walk extends ScrubContext {
  readonly depth: number;
  readonly layers: number;
}

/** Fakes the private parts of a text. A part that git has is kept: it has leaked already, or it came from git. */
export function scrubText(text: ByteString, inGit: ByteString | undefined, context: ScrubContext): Scrubbed {
  try {
    return walkText(text, inGit, { ...context, depth: 0, layers: 0 });
  } catch (error) {
    if (error instanceof NestingError) return { whole: 'text' };
    throw error;
  }
}

function walkText(text: ByteString, inGit: ByteString | undefined, walk: Walk): Scrubbed {
  if (text === '' || text === inGit) return { text };
  const node = open(text);
  if (!node) {
    const kind = fakeKindFor(text, walk);
    return kind ? { whole: kind } : { text };
  }
  checkLayers(walk.layers + 1);
  if (node.kind === 'collection' && hasPrivateKeys(node, open(inGit), walk)) return { whole: 'text' };
  const splices = walkValue(node, open(inGit), { ...walk, layers: walk.layers + 1 });
  if (splices.length === 0) return { text };
  // Two references to one variable produce the same splices twice.
  const result = applySplices(text, withoutOverlaps(splices));
  return open(result) ? { text: result } : { whole: 'text' };
}

function walkValue(node: Editable, inGit: Editable | undefined, walk: Walk): Splice[] {
  const gitText = inGit?.kind === 'text' ? inGit.value : undefined;
  // A fake that git has stays as it is, so that nothing changes between two pulls.
  const fake = (kind: FakeKind): string =>
    gitText !== undefined && isFake('', Buffer.from(gitText, 'latin1')) ? fromUtf8(gitText) : fakeOf(kind, walk.tag());

  if (node.kind === 'text') {
    const scrubbed = walkText(node.value, gitText, walk);
    const text = 'whole' in scrubbed ? toUtf8(fake(scrubbed.whole)) : scrubbed.text;
    return text === node.value ? [] : node.splice([{ start: 0, end: node.value.length, text }]);
  }
  if (node.kind === 'leaf') {
    const { tree } = node;
    if (inGit?.kind === 'leaf' && inGit.tree.source === tree.source) return [];
    const text = tree.kind === 'opaque' ? tree.source : typeof tree.value === 'number' ? String(tree.value) : '';
    const kind = fakeKindFor(text, walk);
    return kind ? node.assign(fake(kind)) : [];
  }
  // A reference's target is scrubbed where it is defined.
  if (node.reference !== undefined) return [];
  if (walk.depth > 0 && hasPrivateKeys(node, inGit, walk)) return node.assign(fake('text'));
  return walkEntries(node, inGit, walk);
}

function walkEntries(node: EditableCollection, inGit: Editable | undefined, walk: Walk): Splice[] {
  checkDepth(walk.depth + 1);
  const entries = node.entries();
  const gitEntries = inGit?.kind === 'collection' ? inGit.entries() : undefined;
  const isBesidePerson = isEmail(textOf(entries.get('email')));
  // In a list of pairs, a value is whatever the name beside it says.
  const label = textOf(entries.get('name') ?? entries.get('key')).slice(0, 255);
  return [...entries].flatMap(([key, entry]) => {
    const names = [...walk.names, key === 'value' && label !== '' ? label : key];
    return walkValue(entry, gitEntries?.get(key), {
      ...walk,
      names,
      isNested: true,
      isBesidePerson,
      depth: walk.depth + 1,
    });
  });
}

function hasPrivateKeys(node: EditableCollection, inGit: Editable | undefined, walk: Walk): boolean {
  const known = inGit?.kind === 'collection' ? inGit.entries() : undefined;
  return [...node.entries().keys()].some((key) => !known?.has(key) && isPrivateKey(walk, key));
}

function fakeKindFor(text: ByteString, walk: Walk): FakeKind | undefined {
  const { ruled, isRuledKey, isNested, names } = walk;
  if (!ruled || (isRuledKey && isNested && !names.some(isRuledKey))) return guess(walk, text);
  return isSwitch(text) ? undefined : ruled;
}

function open(text: ByteString | undefined): Editable | undefined {
  const node = text === undefined ? undefined : openText(text);
  return node === 'broken' ? undefined : node;
}

function textOf(node: Editable | undefined): ByteString {
  return node?.kind === 'text' ? node.value : '';
}
