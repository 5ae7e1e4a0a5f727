import type { Row } from '../../changeset/changeset.js';
import type { Relation } from '../../changeset/merge/types.js';
import { LIVE_PRESETS, type RowRule } from '../presets/live.js';
import { RowRules, splitTableName } from './row-rules.js';

/** The site's own additions to the presets. */
export interface DataRules {
  readonly liveOnly: readonly RowRule[];
  /** Comes from git, whatever the presets say. */
  readonly fromGit: readonly RowRule[];
}

// A network has these once, under the main site's prefix.
const SHARED_TABLES = ['users', 'usermeta'];

/** Tells the rows that belong to a running site from those that git manages. */
export class LiveData {
  readonly #liveOnly: RowRules<RowRule>;
  readonly #markers: RowRules<RowRule>;
  readonly #fromGit: RowRules<RowRule>;

  constructor(
    private readonly tablePrefix: string,
    own: DataRules,
  ) {
    const liveOnly = LIVE_PRESETS.flatMap((preset) => preset.liveOnly ?? []);
    const markers = LIVE_PRESETS.flatMap((preset) => preset.markers ?? []);
    this.#liveOnly = new RowRules(tablePrefix, [...liveOnly, ...own.liveOnly]);
    this.#markers = new RowRules(tablePrefix, markers);
    this.#fromGit = new RowRules(tablePrefix, own.fromGit);
  }

  isLiveOnlyTable(table: string): boolean {
    return this.#liveOnly.hasWhole(table) && this.#fromGit.forTable(table).length === 0;
  }

  /** By the row alone. One whose owner is live-only is so too: see `relationsOf`. */
  isLiveOnly(table: string, row: Row): boolean {
    return this.#liveOnly.has(table, row) && !this.#fromGit.has(table, row);
  }

  isMarker(table: string, row: Row): boolean {
    return this.#markers.has(table, row) && !this.#fromGit.has(table, row);
  }

  /** The columns of `table` that name rows of other tables, with whole table names. Those may not exist. */
  relationsOf(table: string): Relation[] {
    const { prefix, name } = splitTableName(this.tablePrefix, table);
    if (!table.startsWith(this.tablePrefix)) return [];
    return LIVE_PRESETS.flatMap((preset) => preset.relations ?? [])
      .filter((rule) => rule.table === name)
      .map((rule) => ({
        ...rule,
        table,
        parent: (SHARED_TABLES.includes(rule.parent) ? this.tablePrefix : prefix) + rule.parent,
      }));
  }
}
