import { findColumn, identifyingKeys, indexOfName, sameName, type Table } from '../formats/sql/table.js';
import { canonicalNumber, defaultOf } from './canonical.js';
import type { Identity, Row, Rules, Value } from './changeset.js';
import { toValue } from './dump-rows.js';
import { fromSpoolValue, sortKey, toSpoolValue, UNKNOWN, type SpoolValue } from './spool-line.js';
import type { Shape, SpooledTable } from './spooled-dump.js';

/** One table's columns in two dumps, which may list them in any order, in part, or not at all. */
export class Alignment {
  readonly columns: readonly string[];
  readonly identity: Identity;
  /** The key by which REPLACE and INSERT IGNORE find an earlier row. */
  readonly uniqueKey: readonly string[];
  /** Positions in `columns`. */
  readonly #key: readonly number[];
  readonly #compared: readonly number[];
  readonly #tables: readonly Table[];

  constructor(
    private readonly name: string,
    private readonly spooled: readonly SpooledTable[],
    private readonly rules: Rules,
  ) {
    this.#tables = spooled.map(({ table }) => table).filter(({ columns }) => columns.length > 0);
    const defined = this.#tables.flatMap(({ columns }) => columns);
    const listed = spooled.flatMap((each) => (each.table.columns.length > 0 ? [] : each.shapes));
    const names = [...defined.map((column) => column.name), ...listed.flatMap((shape) => this.#namesOf(shape))];
    this.columns = names.filter(
      (column, at) =>
        indexOfName(names, column) === at && !defined.some((each) => each.isGenerated && sameName(each.name, column)),
    );

    const isUsable = (key: readonly string[]): boolean =>
      key.length > 0 &&
      key.every(
        (part) =>
          indexOfName(this.columns, part) >= 0 && this.#tables.every((table) => findColumn(table.columns, part)),
      );
    const keys = this.#tables.flatMap(identifyingKeys).filter(isUsable);
    const given = rules.identityOf(name, this.columns);
    this.identity = given && isUsable(given.key) ? given : { key: keys[0] ?? [] };
    const unique = this.#tables.flatMap((table) => [table.primaryKey, ...table.uniqueKeys]);
    this.uniqueKey = unique.find((key) => key.join() === this.identity.key.join()) ?? keys[0] ?? [];
    this.#key = this.identity.key.map((column) => indexOfName(this.columns, column));
    const isCompared = (column: string, at: number): boolean =>
      !this.#key.includes(at) && !sameName(column, this.identity.serial);
    this.#compared = this.columns.flatMap((column, at) => (isCompared(column, at) ? [at] : []));
  }

  /** Reads a table's lines as one value for each of `columns`. What a row leaves out takes the column's default. */
  parserFor({ table, shapes }: SpooledTable): (line: string) => SpoolValue[] {
    const defaults = this.columns.map((name) => {
      const owner = [table, ...this.#tables].find((each) => findColumn(each.columns, name));
      const column = owner && findColumn(owner.columns, name);
      return owner && column ? toSpoolValue(defaultOf(owner, column)) : UNKNOWN;
    });
    const positions = shapes.map((shape) => this.columns.map((name) => indexOfName(this.#namesOf(shape), name)));
    // A dump with no CREATE TABLE was read before it was known which of its columns hold numbers.
    const [described] = table.columns.length === 0 ? this.#tables : [];
    const types = described && this.columns.map((name) => findColumn(described.columns, name));
    return (line) => {
      const values = line.split('\t');
      const own = positions[Number(values[0])] ?? [];
      const row = own.map((position, at) => (position < 0 ? defaults[at] : values[position + 1]) ?? UNKNOWN);
      return types ? row.map((value, at) => canonicalNumber(value, types[at])) : row;
    };
  }

  keyOf(values: readonly SpoolValue[]): string {
    return sortKey(this.#key.map((at) => values[at] ?? UNKNOWN));
  }

  /** The compared values other than the key, as one text. */
  contentOf(values: readonly SpoolValue[]): string {
    return this.#compared.map((at) => values[at]).join('\t');
  }

  pick(values: readonly SpoolValue[], columns: readonly string[]): SpoolValue[] {
    return columns.map((column) => values[indexOfName(this.columns, column)] ?? UNKNOWN);
  }

  differing(before: readonly SpoolValue[] | undefined, after: readonly SpoolValue[] | undefined): string[] {
    const differs = (at: number): boolean => (before?.[at] ?? UNKNOWN) !== (after?.[at] ?? UNKNOWN);
    return this.#compared.filter(differs).flatMap((at) => this.columns[at] ?? []);
  }

  rowOf(values: readonly SpoolValue[], { table }: SpooledTable): Row {
    const row = new Map<string, Value>();
    this.columns.forEach((column, at) => {
      const value = toValue(fromSpoolValue(values[at] ?? UNKNOWN));
      if (value === undefined || (table.columns.length > 0 && !findColumn(table.columns, column))) return;
      row.set(column, value);
    });
    return row;
  }

  #namesOf({ names, valueCount }: Shape): readonly string[] {
    const candidates = [
      names,
      ...this.#tables.map(({ columns }) => columns.filter((column) => !column.isInvisible).map(({ name }) => name)),
      ...this.spooled.flatMap(({ shapes }) => shapes.map((shape) => shape.names)),
      this.rules.columnsOf(this.name, valueCount),
    ];
    const numbered = Array.from({ length: valueCount }, (_, at) => `#${at + 1}`);
    return candidates.find(({ length }) => length === valueCount) ?? numbered;
  }
}
