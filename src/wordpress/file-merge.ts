import type { Row } from '../changeset/changeset.js';
import type { Conflict, MergeRules } from '../changeset/file-merge/entry.js';
import { mergeValue } from '../changeset/merge/merge-value.js';
import { describeKey, nameRow } from './diff/report.js';
import { isDerived, WORDPRESS_RULES } from './diff/rules.js';
import { scrub } from './diff/secrets.js';

const LONGEST_NAME = 80;

export const FILE_MERGE_RULES: MergeRules = {
  identityOf: (table, columns) => WORDPRESS_RULES.identityOf(table, columns),

  settle(table, column, { base, ours, theirs }) {
    // The later date, or the higher count.
    if (isDerived(table, column)) return (ours.length - theirs.length || ours.compare(theirs)) > 0 ? ours : theirs;
    const { value, clashes } = mergeValue(base, theirs, ours);
    return value && clashes.length === 0 ? value : undefined;
  },
};

/** Such as `page "About" (wp_posts ID=12): both sides changed post_content.` It shows no value but names. */
export function describeConflict(conflict: Conflict): string {
  const { table, key, rows } = conflict;
  const row = rows.ours ?? rows.theirs ?? rows.base;
  const id = nameRow(describeKey({ key }, { before: row, after: row, columns: [], isRepeated: false, isNoise: false }));
  return `${thingOf(row)} (${`${table} ${id}`.trim()}): ${faultOf(conflict)}.`;
}

function faultOf({ kind, key, columns, rows }: Conflict): string {
  const list = columns.join(', ');
  switch (kind) {
    case 'changed':
      return key.length > 0 ? `both sides changed ${list}` : 'it may be an edit of a row that both sides changed';
    case 'added':
      return /^(?:option_name|meta_key)$/.test(key.at(-1) ?? '')
        ? `both sides added it, with a different ${list}`
        : `their side gave the same ${key.join(' and ')} to a different ${thingOf(rows.theirs)}`;
    case 'deleted':
      return rows.ours ? 'our side edited it, and theirs deleted it' : 'their side edited it, and ours deleted it';
    case 'unique':
      return `the other side has a different row with the same ${list}`;
    case 'moved':
      return "one side may have it in another of this table's files; see that it ends up as it should, in only one";
  }
}

function thingOf(row: Row | undefined): string {
  const text = (column: string): string =>
    scrub(row?.get(column)?.toString() ?? '')
      .text.replace(/[\p{C}\s]+/gu, ' ')
      .slice(0, LONGEST_NAME);
  if (row?.has('post_title')) return `${text('post_type').replaceAll('_', ' ') || 'post'} "${text('post_title')}"`;
  if (row?.has('option_name')) return `setting "${text('option_name')}"`;
  if (row?.has('meta_key')) return `${row.has('post_id') ? 'custom field' : 'meta'} "${text('meta_key')}"`;
  if (row?.has('user_login')) return `user "${text('user_login')}"`;
  if (row?.has('term_group')) return `term "${text('name')}"`;
  return row?.has('comment_content') ? 'comment' : 'row';
}
