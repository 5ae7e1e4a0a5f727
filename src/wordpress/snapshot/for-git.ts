import { isDeepStrictEqual } from 'node:util';
import type { Identity, Row, RowChange, TableChange, Value } from '../../changeset/changeset.js';
import type { FieldTarget } from '../fields/field-plan.js';
import { moveRow } from '../replace/move-row.js';
import { moveSite } from '../replace/move-site.js';
import type { Replacer } from '../replace/replacer.js';
import type { Scrubber } from '../scrub/scrubber.js';
import { blankFor, targetsIn, unsetFields } from './unset-fields.js';

export type Edit = Pick<RowChange, 'before' | 'after' | 'columns'>;

/** What a deploy did to the dump. */
export interface Deployed {
  readonly gitUrl: string;
  readonly liveUrl: string;
  readonly isNetwork: boolean;
  readonly targets: readonly FieldTarget[];
}

/** Tells people's edits from what a deploy and WordPress did, and gives them as git should have them. */
export class ForGit {
  readonly #out: Replacer | undefined;
  readonly #back: Replacer | undefined;

  constructor(
    private readonly deployed: Deployed,
    /** Left out, every row counts, and as it is. */
    private readonly scrubber?: Scrubber,
  ) {
    const { gitUrl, liveUrl, isNetwork: network } = deployed;
    if (gitUrl === liveUrl) return;
    this.#out = moveSite({ from: [gitUrl], to: liveUrl, linksOnly: true, network });
    this.#back = moveSite({ from: [liveUrl], to: gitUrl, linksOnly: true, network });
  }

  get warnings(): string[] {
    return this.#back?.findings.warnings() ?? [];
  }

  /** A table that stays out of git is not even sorted. */
  rowsOf(change: TableChange): AsyncIterable<RowChange> | RowChange[] {
    return this.scrubber?.census.leavesOutTable(change.name) ? [] : change.rows();
  }

  /** `undefined` where nobody edited the row, or git is not to know. */
  editOf({ name, identity, table }: TableChange, change: RowChange): Edit | undefined {
    const { before, after: live } = change;
    const census = this.scrubber?.census;
    if (change.isNoise) return undefined;
    if (!live || !table) return change;
    // Such as a comment that has been marked as spam since git got it.
    if (census?.leavesOut(name, live))
      return before && !census.leavesOut(name, before) ? { ...change, after: undefined } : undefined;

    const own = this.#undeployed(name, identity, before, live);
    const after = own && this.scrubber ? this.scrubber.scrub(table, identity, own, before) : own;
    if (!after) return undefined;
    if (!before) return { before, after, columns: change.columns };
    const columns = change.columns.filter((column) => !isDeepStrictEqual(before.get(column), after.get(column)));
    return columns.length > 0 ? { before, after, columns } : undefined;
  }

  /** The row without what a deploy did to it. `undefined` where fields made all of it. */
  #undeployed(table: string, identity: Identity, before: Row | undefined, live: Row): Row | undefined {
    const targets = targetsIn(this.deployed.targets, table, before ? [before, live] : [live]);
    const unset = (column: string, value: Value): Value | undefined => {
      const paths = targets.filter((target) => target.column === column).map(({ path }) => path);
      return unsetFields(value, before?.get(column), paths);
    };

    const back = moveRow(this.#back, table, live, true);
    // Moving out and back is not exact, as http links come back as https. So git's own row makes the trip too.
    const untouched = before && moveRow(this.#back, table, moveRow(this.#out, table, before, false), true);
    const after = new Map<string, Value>();
    for (const [column, value] of back) {
      const [own, inGit, roundTrip] = [unset(column, value), before?.get(column), untouched?.get(column)];
      if (own === undefined && column === 'option_value') return undefined;
      const isUntouched =
        column === identity.serial ||
        isDeepStrictEqual(live.get(column), inGit) ||
        (roundTrip !== undefined && isDeepStrictEqual(own, unset(column, roundTrip)));
      after.set(column, isUntouched && inGit !== undefined ? inGit : own === undefined ? blankFor(column) : own);
    }
    return after;
  }
}
