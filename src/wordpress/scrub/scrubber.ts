import type { Identity, Row } from '../../changeset/changeset.js';
import { abbreviateList } from '../../core/words.js';
import type { Dump } from '../../formats/sql/dump.js';
import { sameName, type Table } from '../../formats/sql/table.js';
import { namesOfColumn } from '../diff/secrets.js';
import { matcherFor, RowRules, splitTableName } from '../merge/row-rules.js';
import { fromRecipes, IDENTITIES } from '../recipes/all.js';
import type { ColumnRule, FakeKind, PersonalRule } from '../recipes/recipe.js';
import { ScrubIndex } from './scrub-index.js';
import { fittingFake, maxLengthOf, tagOf } from './fakes.js';
import { type ContentKind, isPersonColumn } from './guess.js';
import { isFake } from './is-fake.js';
import { type Scrubbed, scrubText } from './scrub-text.js';
import type { ScrubSettings } from './settings.js';

/** A rule that fakes its columns or, if it has no `fake`, exempts them. */
type ScrubRule = ColumnRule & Partial<Pick<PersonalRule, 'fake' | 'keys' | 'unlessStaff'>>;

interface RowColumn {
  readonly table: Table;
  readonly identity: Identity;
  readonly row: Row;
  readonly column: string;
}

const MAX_GUESSES = 1000;
const LISTED_GUESSES = 20;
// Values of these kinds are faked whole, even if they look like an array or a switch.
const ALWAYS_WHOLE: readonly FakeKind[] = ['name', 'login', 'url', 'hash', 'secret'];

/** Replaces the secrets and personal data in a running site's rows with fakes, so that git may have them. */
export class Scrubber {
  readonly #rules: RowRules<ScrubRule>;
  readonly #guessed = new Set<string>();
  readonly #unfit = new Set<string>();
  readonly #peopleTables = new Map<string, boolean>();

  constructor(
    private readonly settings: ScrubSettings,
    readonly scrubIndex: ScrubIndex,
  ) {
    const { tablePrefix, rules } = settings;
    this.#rules = new RowRules<ScrubRule>(tablePrefix, [
      ...rules.personal.map((rule) => ({ ...rule, fake: 'text' as const })),
      ...rules.public,
      ...fromRecipes('public', rules),
      ...fromRecipes('personal', rules),
    ]);
  }

  static async read(dump: Dump, settings: ScrubSettings, signal: AbortSignal): Promise<Scrubber> {
    return new Scrubber(settings, await ScrubIndex.read(dump, settings, signal));
  }

  get warnings(): string[] {
    const list = (names: Set<string>): string => abbreviateList([...names], LISTED_GUESSES);
    return [
      this.#guessed.size > 0 &&
        `These look like secrets or personal data, so git has fakes in their place: ${list(this.#guessed)}. List any that are neither under data.public in staging.yml.`,
      this.#unfit.size > 0 &&
        `Rows with secrets or personal data in these columns stay out of git, as the columns cannot hold a fake: ${list(this.#unfit)}.`,
    ].filter((warning) => warning !== false);
  }

  /**
   * Scrubs a row that the index does not leave out. `inGit` is git's version of it. Returns the same object if it needs
   * no fakes, and `undefined` for a new row that cannot be faked and so stays out.
   */
  scrub(table: Table, identity: Identity, row: Row, inGit?: Row): Row | undefined {
    if (!this.settings.isProduction) return row;
    const applicable = this.#rulesFor(table, row);
    let result: Map<string, Buffer | null> | undefined;
    for (const [column, value] of row) {
      const old = inGit?.get(column);
      if (!value?.length || old?.equals(value) || column === identity.serial) continue;
      const cell = { table, identity, row, column };
      const matched = applicable.find((each) => covers(each, cell));
      const scrubbed = this.#scrubValue(cell, matched, [], value, old);
      if (!scrubbed) continue;

      const fake = fakeToStore(cell, scrubbed, old);
      if (fake === undefined) {
        note(this.#unfit, `${table.name}.${column}`);
        if (old === undefined) return undefined;
      } else if (!matched && !old?.equals(fake)) note(this.#guessed, nameOf(table.name, column, row));
      (result ??= new Map(row)).set(column, fake ?? old ?? null);
    }
    return result ?? row;
  }

  /** What a pull would make of `value` at `path` in the cell, or `undefined` if it may go into git unchanged. */
  scrubPart(cell: RowColumn, path: readonly string[], value: Buffer): Scrubbed | undefined {
    const matched = this.#rulesFor(cell.table, cell.row).find((each) => covers(each, cell));
    return this.#scrubValue(cell, matched, path, value, null);
  }

  #rulesFor(table: Table, row: Row): ScrubRule[] {
    return this.#rules.forRow(table.name, row).filter((each) => !this.#exemptsStaff(each, row));
  }

  #exemptsStaff({ unlessStaff }: ScrubRule, row: Row): boolean {
    return unlessStaff !== undefined && this.scrubIndex.isStaff(row.get(unlessStaff)?.toString() ?? '');
  }

  /** Scrubs one value or part of one. Returns `undefined` if it may go into git unchanged. */
  #scrubValue(
    { table, identity, row, column }: RowColumn,
    rule: ScrubRule | undefined,
    path: readonly string[],
    value: Buffer,
    old: Buffer | null | undefined,
  ): Scrubbed | undefined {
    const ruled = rule?.fake;
    if (rule && !ruled) return undefined;
    if (ruled && !rule.keys && ALWAYS_WHOLE.includes(ruled)) return { whole: ruled };
    // A password hash has only one valid fake, even in a copy of the users' table.
    if (column === 'user_pass') return { whole: 'hash' };
    const content = this.#contentKindOf(table, column, row) ?? (ruled && 'meta');
    if (!content) return undefined;
    const text = value.toString('latin1');
    const scrubbed = scrubText(text, old?.toString('latin1'), {
      content,
      names: [...namesOfColumn(column, row), ...path],
      isNested: path.length > 0,
      isBesidePerson: content === 'plugin' && this.#holdsPeople(table),
      ruled,
      isRuledKey: rule?.keys && matcherFor(rule.keys),
      tag: () => tagOf(identity, row),
    });
    return 'text' in scrubbed && scrubbed.text === text ? undefined : scrubbed;
  }

  /** A column's kind of content, or `undefined` for core's ids, dates and titles, where nothing is guessed. */
  #contentKindOf(table: Table, column: string, row: Row): ContentKind | undefined {
    const { prefix, name } = splitTableName(this.settings.tablePrefix, table.name);
    if (!Object.hasOwn(IDENTITIES, name) || prefix + name !== table.name) {
      if (isPlain(table, column)) return 'plugin';
      // A number or a date is not a secret key, but it can be an IP address, a phone number or a birthday.
      const isChoice = /^(?:enum|set|tinyint)$/.test(typeOf(table, column) ?? '') || /mail/i.test(column);
      return !isChoice && isPersonColumn(column) ? 'plugin' : undefined;
    }
    if (column === 'option_value')
      return /^(?:theme_mods|widget)_/.test(row.get('option_name')?.toString() ?? '') ? 'appearance' : 'settings';
    if (column === 'meta_value') return name === 'sitemeta' || name === 'usermeta' ? 'settings' : 'meta';
    return column === 'post_content' || column === 'post_excerpt' ? 'prose' : undefined;
  }

  #holdsPeople({ name, columns }: Table): boolean {
    const holds =
      this.#peopleTables.get(name) ?? columns.some((each) => each.type !== 'tinyint' && isPersonColumn(each.name));
    this.#peopleTables.set(name, holds);
    return holds;
  }
}

/** The fake to store, if any. The merge finds a row by its key, so a key or a keyless row cannot hold a fake. */
function fakeToStore(cell: RowColumn, scrubbed: Scrubbed, old: Buffer | null | undefined): Buffer | undefined {
  const { table, identity, row, column } = cell;
  const { key } = identity;
  if (key.length === 0 || key.includes(column) || key.some((part) => !row.has(part))) return undefined;
  if ('text' in scrubbed && (typeOf(table, column) === 'json' || scrubbed.text.length <= maxLengthOf(table, column)))
    return Buffer.from(scrubbed.text, 'latin1');
  if (old && isFake(column, old)) return old;
  const fake = fittingFake(table, column, 'whole' in scrubbed ? scrubbed.whole : 'text', tagOf(identity, row));
  return fake === undefined ? undefined : Buffer.from(fake);
}

/** Whether a rule applies to a column. A rule that fakes `*` covers all texts but those that identify the row. */
function covers({ columns, fake, where = {} }: ScrubRule, { table, identity, column }: RowColumn): boolean {
  if (columns.some((name) => sameName(name, column))) return true;
  if (!columns.includes('*')) return false;
  const isLabel = identity.key.includes(column) || Object.hasOwn(where, column) || column === 'autoload';
  return !fake || (!isLabel && isPlain(table, column));
}

function isPlain(table: Table, column: string): boolean {
  return /char$|text$|blob$|binary$|^json$/.test(typeOf(table, column) ?? 'text');
}

function typeOf({ columns }: Table, column: string): string | undefined {
  return columns.find(({ name }) => name === column)?.type;
}

function nameOf(table: string, column: string, row: Row): string {
  const name = (row.get('option_name') ?? row.get('meta_key'))?.toString() ?? '';
  return /^[\w.-]{1,100}$/.test(name) ? `${table} ${name}` : `${table}.${column}`;
}

function note(names: Set<string>, name: string): void {
  if (names.size < MAX_GUESSES) names.add(name);
}
