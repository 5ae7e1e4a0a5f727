import { isatty } from 'node:tty';
import picocolors from 'picocolors';
import { Document, Scalar, visit } from 'yaml';
import type { Run } from '../../changeset/words.js';
import type { PlainMapping } from '../../formats/structured/plain-value.js';
import { nameRow, type Entry, type RowEntry, type ValueEntry } from '../../wordpress/diff/report.js';
import { spellKey, spellShown, type Shown } from '../../wordpress/diff/shown.js';

type Entries = AsyncIterable<Entry> | Iterable<Entry>;

const colors = picocolors.createColors(isatty(1) && process.env.TERM !== 'dumb' && !process.env.NO_COLOR);
const SIGNS = { added: colors.green('+'), removed: colors.red('-'), changed: colors.yellow('~') } as const;
const LONGEST_VALUE = 200;
const LONGEST_RUN = 2000;
// These characters would steer a terminal, or make two different texts look the same.
const UNSEEN = /[\p{Cc}\u00a0\u00ad\u200b\u200e\u200f\u2028-\u202f\u2060-\u2069\ufeff]/gu;

export async function* diffAsText(entries: Entries): AsyncGenerator<string> {
  let table: string | undefined;
  for await (const entry of entries) {
    if (entry.kind === 'statements') {
      yield `${SIGNS.changed} statements such as UPDATE differ\n`;
      continue;
    }
    if (entry.table !== table) {
      const note = entry.kind === 'table' ? ` (table ${entry.change})` : '';
      yield `${table === undefined ? '' : '\n'}${colors.bold(visible(entry.table))}${note}\n`;
      table = entry.table;
    }
    if (entry.kind === 'row') yield rowLines(entry).join('');
    else if (entry.kind === 'definition') {
      const sides = [entry.before, entry.after].filter((sql) => sql !== undefined);
      yield `  ${SIGNS[entry.change]} definition: ${visible(sides.join(' → '))}\n`;
    }
  }
}

/** Prints one object, with a difference on each line. `closingKeys` is called once they have all been read. */
export async function* diffAsJson(entries: Entries, closingKeys: () => object): AsyncGenerator<string> {
  let separator = '';
  yield '{\n  "differences": [';
  for await (const entry of entries) {
    yield `${separator}\n    ${visible(JSON.stringify(entry))}`;
    separator = ',';
  }
  yield `${separator && '\n  '}],${JSON.stringify(closingKeys(), null, 2).slice(1)}\n`;
}

/** Text is always quoted, so that `yes` and `007` stay what they are. */
export function fieldsAsYaml(fields: PlainMapping): string {
  const document = new Document({ fields }, { aliasDuplicateObjects: false });
  visit(document, {
    Scalar(role, node) {
      if (typeof node.value !== 'string') return;
      const isPlain = role === 'key' && /^[A-Za-z_][\w.-]*$/.test(node.value);
      node.type = isPlain ? Scalar.PLAIN : Scalar.QUOTE_DOUBLE;
    },
  });
  const lines = document.toString({ lineWidth: 0, doubleQuotedAsJSON: true }).trimEnd().split('\n');
  return lines.map(visible).join('\n');
}

function rowLines({ change, key, values }: RowEntry): string[] {
  const shown = values.filter(({ before, after }) => change === 'changed' || (before ?? after) !== '');
  const lines = shown.flatMap((value) => valueLines(value, change === 'changed'));
  return [`  ${SIGNS[change]} ${visible(nameRow(key)) || '(no key)'}\n`, ...lines.map((line) => `      ${line}\n`)];
}

function valueLines(value: ValueEntry, saysChange: boolean): string[] {
  const { column, path, change, before = null, after = null, secret, types, words } = value;
  const place = visible([column, ...path.map(spellKey)].join('.'));
  if (change === 'reordered') return [`${place}: the same keys in another order`];
  if (change === 'respelled') return [`${place}: the same content in other bytes`];
  if (change !== 'changed') {
    return [`${place}: ${saysChange ? `${change} ` : ''}${brief(change === 'added' ? after : before)}`];
  }
  if (words)
    return [`${place}:${secret ? ' (a secret in it changed)' : ''}`, ...words.map((runs) => `  ${hunk(runs)}`)];
  const note = types ? ` (${visible(types.join(' → '))})` : '';
  const isMasked = secret && spellShown(before) === spellShown(after);
  return [`${place}: ${brief(before)}${isMasked ? ' (the secret changed)' : ` → ${brief(after)}`}${note}`];
}

function hunk(runs: readonly Run[]): string {
  const spell = ({ kind, text }: Run): string => {
    const shown = visible(cut(text, LONGEST_RUN));
    return kind === 'same' ? shown : kind === 'removed' ? colors.red(`[-${shown}-]`) : colors.green(`{+${shown}+}`);
  };
  return runs.map(spell).join('');
}

function brief(value: Shown): string {
  return visible(cut(spellShown(value), LONGEST_VALUE));
}

function cut(text: string, most: number): string {
  if (text.length <= most) return text;
  const start = text.slice(0, most).replace(/\p{Cs}$/u, '');
  return `${start}… (${text.length - start.length} more characters)`;
}

/** The escapes are valid in JSON, and between YAML's double quotes. */
function visible(text: string): string {
  return text.replace(UNSEEN, (character) =>
    character < ' '
      ? JSON.stringify(character).slice(1, -1)
      : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
