import type { LiveConflict, LiveEdits } from '../../changeset/deploy/types.js';
import type { ColumnConflict } from '../../changeset/merge/types.js';
import { count, abbreviateList } from '../../core/words.js';
import { oneLine } from '../diff/shown.js';
import { PERSONAL, type TableRow, type Redactor } from '../scrub/redactor.js';
import { Summary } from '../snapshot/summary.js';
import { splitTableName } from './row-rules.js';

const SHOWN_CHARACTERS = 100;
const SHOWN_BEFORE = 30;
const MOST_VALUES = 5;
const VERSIONS = ['base', 'theirs', 'ours'] as const;
const LABELS = { base: 'base', theirs: 'git ', ours: 'live' };
const COLUMNS: Readonly<Record<string, string>> = {
  post_title: 'title',
  post_content: 'content',
  post_excerpt: 'excerpt',
  post_name: 'slug',
  post_status: 'status',
  comment_content: 'text',
  option_value: 'value',
  meta_value: 'value',
};

/** A line for each kind of thing that the deploy changes or leaves out. */
export function describeEdits({ edits, leftOut }: LiveEdits, redactor: Redactor): string[] {
  const summary = new Summary(redactor.settings.tablePrefix);
  for (const { table, identity, before, after } of edits) {
    const placed = { table, identity, row: after ?? before ?? new Map<string, null>() };
    summary.row(table, { before, after }, (column) => {
      const name = redactor.cell(placed, column);
      return name === PERSONAL ? identity.key.map((part) => redactor.cell(placed, part)).join() : name;
    });
  }
  const markers = leftOut.filter(({ reason }) => reason === 'marker');
  const names = markers.map(({ row }) => oneLine(String(row.get('option_name') ?? row.get('meta_key'))));
  const liveOnly = leftOut.filter(({ reason }) => reason === 'live-only');
  const tables = [...new Set(liveOnly.map(({ table }) => oneLine(table)))];
  return [
    ...summary.lines,
    ...(names.length > 0 ? [`${count(names.length, 'version marker')} left as live: ${abbreviateList(names)}`] : []),
    ...(tables.length > 0 ? [`${count(liveOnly.length, 'live-only row')} left out: ${abbreviateList(tables)}`] : []),
  ];
}

/** A line for each edit to a quantity that production owns. */
export function describeKeptStock({ leftOut }: LiveEdits, redactor: Redactor): string[] {
  return leftOut.flatMap(({ kept, ...inGit }) =>
    (kept?.columns ?? []).map((column) => {
      const [ours, theirs] = [kept?.row, inGit.row].map((row) =>
        oneLine(redactor.cell({ ...inGit, row: row ?? inGit.row }, column)),
      );
      return `${nameRow(inGit, redactor)} stays ${ours ?? ''}, where git has ${theirs ?? ''}`;
    }),
  );
}

/** Names the new rows that come without their fakes, or not at all. */
export function nameRowsWithFakes({ leftOut }: LiveEdits, redactor: Redactor): string[] {
  return leftOut.flatMap((each) => (each.reason === 'fake' ? nameRow(each, redactor) : []));
}

/** A headline, then base, git and live for each value. Secrets and personal data are masked. */
export function describeConflict(conflict: LiveConflict, redactor: Redactor): string[] {
  const name = nameRow(conflict, redactor);
  const other = conflict.other ? nameRow(conflict.other, redactor) : '';
  const headline = {
    'changed-by-both': `${name} was changed both in git and live`,
    'added-by-both': `${name} in git has the id of the live ${other}`,
    'deleted-by-them': `${name} was deleted in git and edited live`,
    'deleted-fake': `${name} was deleted in git, which had only fakes of its live values`,
    'deleted-by-us': `${name} was changed in git, and is gone live`,
    'deleted-by-both': `${name} was changed in git, and is gone live`,
    'added-to': `${name} was deleted in git, and has gained ${other} live`,
    orphaned: `${name} in git belongs to ${other}, which was deleted live`,
    unique: `${name} in git has the unique key of the live ${other}`,
    restricted: `${name} cannot change. ${conflict.explanation ?? ''}`,
  }[conflict.kind];
  return [
    headline,
    ...conflict.values.slice(0, MOST_VALUES).flatMap((value) => describeValue(value, conflict, redactor)),
  ];
}

function nameRow(placed: TableRow, redactor: Redactor): string {
  const { table, identity } = placed;
  const { tablePrefix } = redactor.settings;
  const text = (column: string): string => oneLine(redactor.cell(placed, column)).slice(0, 60);
  const { prefix, name } = splitTableName(tablePrefix, table);
  const subsite = prefix.length > tablePrefix.length ? ` of site ${prefix.slice(tablePrefix.length, -1)}` : '';
  const [owner = ''] = identity.key;
  if (name === 'posts') return `${text('post_type')} ${text('ID')} "${text('post_title')}"${subsite}`;
  if (name === 'options') return `setting ${text('option_name')}${subsite}`;
  if (name === 'comments') return `comment ${text('comment_ID')}${subsite}`;
  if (name === 'terms') return `term ${text('term_id')} "${text('name')}"${subsite}`;
  if (name === 'users') return `user ${text('ID')}`;
  if (identity.key.includes('meta_key'))
    return `${text('meta_key')} of ${owner.replace(/_id$/, '')} ${text(owner)}${subsite}`;
  const key = identity.key.map((column) => `${column}=${text(column)}`);
  return key.length > 0
    ? `row ${key.join(', ')} of ${oneLine(table)}`
    : `a row of ${oneLine(table)}, which has no primary key,`;
}

function describeValue(value: ColumnConflict, conflict: LiveConflict, redactor: Redactor): string[] {
  const { column, path } = value;
  // Where two rows conflict, the live value is the other row's, and the rules for that row count.
  const live = conflict.other ?? conflict;
  // In a rollback, all three versions were read from the live data.
  const texts = VERSIONS.map((version) => {
    const text = value[version];
    if (!text) return text === null ? 'NULL' : '(none)';
    return redactor.value(version === 'ours' ? live : conflict, column, path, text);
  });
  const [first = '', ...others] = texts.filter((_, at) => value[VERSIONS[at] ?? 'base']);
  let shared = 0;
  while (shared < first.length && others.length > 0 && others.every((text) => text[shared] === first[shared])) shared++;
  const start = Math.max(0, shared - SHOWN_BEFORE);
  const label = [Object.hasOwn(COLUMNS, column) ? COLUMNS[column] : column, ...redactor.keys(conflict, column, path)];
  return [
    `  ${oneLine(label.join(' > '))}`,
    ...VERSIONS.map((version, at) => `    ${LABELS[version]}  ${excerpt(texts[at] ?? '', value[version] ? start : 0)}`),
  ];
}

function excerpt(text: string, start: number): string {
  const end = start + SHOWN_CHARACTERS;
  return `${start > 0 ? '...' : ''}${oneLine(text.slice(start, end))}${end < text.length ? '...' : ''}`;
}
