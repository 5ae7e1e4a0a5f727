import type { Rules } from '../../changeset/changeset.js';
import { coreColumns } from '../fields/core-columns.js';
import { matcherFor, rowMatcherFor } from '../merge/row-rules.js';
import { fromRecipes, IDENTITIES } from '../recipes/all.js';

const NOISE = fromRecipes('noise').map((rule) => ({
  isTable: matcherFor([`*${rule.table}`]),
  isRow: rowMatcherFor(rule),
}));

/** Tables are known by the end of their name and by their columns, so any prefix and any subsite will do. */
export const WORDPRESS_RULES: Rules = {
  columnsOf(table, valueCount) {
    const name = Object.keys(IDENTITIES).find((each) => table.endsWith(each));
    return name === undefined ? [] : coreColumns('', name, valueCount);
  },

  identityOf(table, columns) {
    const [name = '', identity] = Object.entries(IDENTITIES).find(([each]) => table.endsWith(each)) ?? [];
    if (!identity?.key.every((column) => columns.includes(column))) return undefined;
    // A plugin's `wp_foo_posts` may have an ID too, and a key of its own.
    const core = coreColumns('', name, columns.length);
    const isCore = core.length > 0 && core.every((column) => columns.includes(column));
    const isPair = identity.serial !== undefined && columns.some((column) => /^(?:option|meta)_value$/.test(column));
    return isCore || isPair ? identity : undefined;
  },

  // Only a post can give its id up to another row.
  ownerOf: (table) => (table.endsWith('postmeta') ? table.replace(/meta$/, 's') : undefined),

  isNoise: (table, row) => NOISE.some(({ isTable, isRow }) => isTable(table) && isRow(row)),
};
