import { assign } from './assign.js';
import type { Draft } from './draft.js';
import type { FieldMapping } from './fields.js';
import type { RowQuery } from './row-source.js';
import { optionCell, optionQuery } from './site-options.js';

// Among shorter keys, such as `top` and `tos`, one letter's difference is usual.
const SHORTEST_MISTYPED = 6;

export function optionsQueries(tablePrefix: string, options: FieldMapping): RowQuery[] {
  return Object.keys(options).map((name) => optionQuery(tablePrefix, name));
}

/**
 * A key that an option lacks is added, as plugins save many only once they are used. But a mistyped `testmode` would
 * leave a staging shop taking real payments, so a new key that is one slip away from a stored one is refused.
 */
export function planOptions(draft: Draft, options: FieldMapping): void {
  for (const [name, value] of Object.entries(options)) {
    const field = `options.${name}`;
    const cell = optionCell(draft, name);
    draft.within(field, 'the option', () => {
      assign(cell, field, value, (path, siblings) => {
        const meant = siblings.find((sibling) => isSlip(path.at(-1) ?? '', sibling));
        if (meant !== undefined) {
          const hint = 'Correct the key; if you do mean a new one, list the stored key beside it too.';
          draft.refuse(field, `the option has no key ${path.join('.')}, but it has ${meant}`, hint);
        } else if (cell.before?.length) draft.warn(field, `the option has no key ${path.join('.')}, so it is added`);
        return meant === undefined;
      });
    });
  }
}

/** Other case or separators, or one letter missing, extra, wrong or swapped. Numbered keys are not slips of each other. */
export function isSlip(typed: string, stored: string): boolean {
  const [a, b] = [simplify(typed), simplify(stored)];
  if (a === b) return a !== '';
  if (Math.min(a.length, b.length) < SHORTEST_MISTYPED || a.replace(/\d/g, '') === b.replace(/\d/g, '')) return false;
  let same = 0;
  while (a[same] === b[same]) same++;
  const [restA, restB] = [a.slice(same), b.slice(same)];
  const swapped = restA.charAt(1) + restA.charAt(0) + restA.slice(2);
  return restA.slice(1) === restB || restA === restB.slice(1) || restA.slice(1) === restB.slice(1) || swapped === restB;
}

function simplify(key: string): string {
  return key.toLowerCase().replace(/[-_ ]/g, '');
}
