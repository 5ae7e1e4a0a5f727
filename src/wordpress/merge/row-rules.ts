import type { Row } from '../../changeset/changeset.js';
import type { Pattern, RowRule } from '../recipes/recipe.js';

/** A table's name in two parts: `wp_2_` and `posts`. */
interface TableName {
  readonly prefix: string;
  readonly name: string;
}

/** A table outside the site's prefix keeps its whole name. */
export function splitTableName(tablePrefix: string, table: string): TableName {
  if (!table.startsWith(tablePrefix)) return { prefix: '', name: table };
  const name = table.slice(tablePrefix.length).replace(/^\d+_/, '');
  return { prefix: table.slice(0, table.length - name.length), name };
}

/** Finds the rules that apply to a table or to a row. */
export class RowRules<Rule extends RowRule> {
  readonly #byTable = new Map<string, Rule[]>();
  readonly #matchers = new Map<Rule, (row: Row) => boolean>();

  /** Without `tablePrefix`, a table is known by the end of its name. */
  constructor(
    private readonly tablePrefix: string | undefined,
    private readonly rules: readonly Rule[],
  ) {}

  forTable(table: string): readonly Rule[] {
    const found = this.#byTable.get(table) ?? this.rules.filter((rule) => this.#isFor(rule, table));
    this.#byTable.set(table, found);
    return found;
  }

  forRow(table: string, row: Row): Rule[] {
    return this.forTable(table).filter((rule) => {
      const matches = this.#matchers.get(rule) ?? rowMatcherFor(rule);
      this.#matchers.set(rule, matches);
      return matches(row);
    });
  }

  has(table: string, row: Row): boolean {
    return this.forRow(table, row).length > 0;
  }

  hasWhole(table: string): boolean {
    return this.forTable(table).some(({ where = {} }) => Object.keys(where).length === 0);
  }

  #isFor(rule: Rule, table: string): boolean {
    if (this.tablePrefix === undefined) return matcherFor([`*${rule.table}`])(table);
    return [splitTableName(this.tablePrefix, table).name, table].some(matcherFor([rule.table]));
  }
}

/** A test of whether a row meets a rule's `where`. */
export function rowMatcherFor({ where = {} }: RowRule): (row: Row) => boolean {
  const tests = Object.entries(where).map(([column, patterns]) => ({ column, matches: matcherFor(patterns) }));
  return (row) =>
    tests.every(({ column, matches }) => {
      const value = row.get(column);
      return value !== undefined && matches(value?.toString() ?? '');
    });
}

/** A test of whether a text matches any of the patterns. */
export function matcherFor(patterns: readonly Pattern[]): (text: string) => boolean {
  const tests = patterns.map((pattern) =>
    pattern instanceof RegExp ? (text: string) => pattern.test(text) : wildcardMatcher(pattern),
  );
  return (text) => tests.some((test) => test(text));
}

// A regular expression made from a user's pattern could take a very long time over a long value.
function wildcardMatcher(pattern: string): (text: string) => boolean {
  const [first = '', ...rest] = pattern.split('*');
  const last = rest.pop();
  if (last === undefined) return (text) => text === pattern;
  return (text) => {
    let at = text.startsWith(first) ? first.length : -1;
    for (const part of rest) {
      const found = at < 0 ? -1 : text.indexOf(part, at);
      at = found < 0 ? -1 : found + part.length;
    }
    return at >= 0 && text.length - last.length >= at && text.endsWith(last);
  };
}
