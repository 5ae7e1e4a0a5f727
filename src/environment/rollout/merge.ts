import type { Connection } from 'mysql2/promise';
import { baseSource, type DumpChanges } from '../../changeset/deploy/from-dumps.js';
import { invert } from '../../changeset/deploy/invert.js';
import type { OnConflict } from '../../changeset/merge/types.js';
import { StagingError } from '../../core/errors.js';
import type { Reporter } from '../../core/reporter.js';
import { count, abbreviateList } from '../../core/words.js';
import { readEntry } from '../../database/merge/journal.js';
import type { PreparedChangeset, ChangesetRequest } from '../../database/merge/prepare.js';
import type { Live } from '../../engine/state/record.js';
import { PRODUCTION } from '../../site/config/environment-rules.js';
import {
  describeConflict,
  describeEdits,
  describeKeptStock,
  nameRowsWithFakes,
} from '../../wordpress/merge/describe.js';
import { WordPressLivePolicy } from '../../wordpress/merge/live-policy.js';
import { Redactor } from '../../wordpress/scrub/redactor.js';
import type { Task } from '../../wordpress/tasks.js';
import type { Environment } from '../environment.js';
import type { LiveSchemaData } from './plan.js';

/** A merge on its way to the commit. */
export interface PendingMerge {
  readonly request: ChangesetRequest;
  /** The merge is checked again if the live data changes before the commit. */
  checked: PreparedChangeset;
  wasCommitted?: boolean;
  /** What plugins are to do along with it. */
  tasks?: readonly Task[];
  finishedTasks?: readonly Task[];
}

interface MergeSite extends Pick<Environment, 'config' | 'id'> {
  readonly live: Live | undefined;
  readonly tablePrefix: string;
  readonly isNetwork: boolean;
}

const NO_CHANGES: DumpChanges = { changes: [], tables: [], changesCode: false };
const MOST_CONFLICTS = 20;

/** What a release is to change in the data that it takes over. `root` has that schema selected. */
export async function mergeRequestFor(
  root: Connection,
  plan: LiveSchemaData,
  { config, id, live, tablePrefix, isNetwork }: MergeSite,
  signal: AbortSignal,
): Promise<ChangesetRequest> {
  const { moved, fromProduction } = plan.kept;
  const policy = new WordPressLivePolicy({
    tablePrefix,
    rules: config.data,
    gitUrl: moved?.from ?? config.url,
    liveUrl: moved?.to ?? config.url,
    isNetwork,
    targets: live?.fieldTargets ?? [],
    hasRealData: id.environment === PRODUCTION,
    fromProduction,
  });
  const notedSchema = id.environment === PRODUCTION ? undefined : plan.kept.schema;
  switch (plan.kind) {
    case 'keep':
      return { ...NO_CHANGES, base: baseSource([], signal), policy, onConflict: 'stop' };
    case 'merge':
      return {
        ...plan.fromGit,
        base: baseSource(plan.baseDump, signal),
        policy,
        onConflict: plan.onConflict,
        notedSchema,
        promotedNotes: plan.promotedNotes,
      };
    case 'rollback':
      return undoRequest(root, plan.undone, policy, plan.onConflict);
  }
}

/** The inverse of some releases' changesets. It brings back the tables and columns that they removed, and removes none. */
export async function undoRequest(
  root: Connection,
  releases: readonly number[],
  policy: WordPressLivePolicy,
  onConflict: OnConflict,
): Promise<ChangesetRequest> {
  const entries = await Promise.all(releases.map((release) => readEntry(root, release)));
  const oldest = new Map(
    entries
      .flatMap(({ formerTables }) => formerTables)
      .reverse()
      .map((table) => [table.name, table]),
  );
  return {
    changes: invert(
      entries.map(({ changes }) => changes),
      policy,
    ),
    tables: [...oldest.values()].map((table) => ({ name: table.name, kind: 'added', table, definition: [] })),
    changesCode: false,
    base: (lookups) => Promise.resolve(lookups.map(() => [])),
    policy,
    onConflict,
  };
}

/** Throws unless the request says how to settle every conflict that the merge has. */
export function refuseConflicts(merge: PreparedChangeset, request: ChangesetRequest): void {
  const error = conflictError(merge, request);
  if (error) throw error;
}

export function conflictError(merge: PreparedChangeset, request: ChangesetRequest): StagingError | undefined {
  const { onConflict } = request;
  const open = merge.conflicts.filter(({ isFinal }) => onConflict === 'stop' || (onConflict === 'git' && isFinal));
  if (open.length > 0) {
    return new StagingError(
      'merge-conflict',
      `git and the live data have ${count(open.length, 'conflict')}. Nothing has changed.`,
      {
        output: conflictLines({ ...merge, conflicts: open }, request).join('\n'),
        hint: open.some(({ kind }) => kind === 'restricted')
          ? 'Do that first, or deploy the rest with --on-conflict live.'
          : open.some(({ isFinal }) => isFinal)
            ? "Letting git win would overwrite what a visitor wrote. Make git's row again on staging, or leave it out with --on-conflict live."
            : 'Make the two sides agree, or choose the winner with --on-conflict git or --on-conflict live. All else merges either way.',
      },
    );
  }
  if (merge.losses.length === 0 || onConflict === 'live') return undefined;
  return new StagingError('would-drop-data', 'This deploy could drop live data. Nothing has changed.', {
    output: lossLines(merge).join('\n'),
    hint: '--on-conflict live deploys the rest and leaves these as they are. To lose that data, change the table with "staging db query" first.',
  });
}

export function conflictLines({ conflicts, tableOf }: PreparedChangeset, { policy }: ChangesetRequest): string[] {
  const redactor = new Redactor(policy.scrubSettings, tableOf);
  const shown = conflicts.slice(0, MOST_CONFLICTS).flatMap((conflict) => describeConflict(conflict, redactor));
  return conflicts.length > MOST_CONFLICTS ? [...shown, `and ${conflicts.length - MOST_CONFLICTS} more`] : shown;
}

export function changeLines(merge: PreparedChangeset, { policy }: ChangesetRequest): string[] {
  // The rows as they will be say which of the new users are staff, whose logins may show.
  const rows = merge.edits.flatMap(({ table, after }) => (after ? { table, row: after } : []));
  const redactor = new Redactor(policy.scrubSettings, merge.tableOf, rows);
  const stock = describeKeptStock(merge, redactor);
  const withheld = nameRowsWithFakes(merge, redactor);
  return [
    ...merge.alterations.flatMap(({ table, isNew, forward }) =>
      forward ? `table ${table.name} ${isNew ? 'added' : 'altered'}` : [],
    ),
    ...merge.removals.map(({ table, column }) =>
      column ? `column ${table}.${column} removed` : `table ${table} removed`,
    ),
    ...describeEdits(merge, redactor),
    ...(stock.length > 0 ? [`stock left as live, so change it here: ${abbreviateList(stock, MOST_CONFLICTS)}`] : []),
    ...(withheld.length > 0 ? [`fakes left out, so enter the real values here: ${abbreviateList(withheld)}`] : []),
  ];
}

export function warnAboutMerge(merge: PreparedChangeset, request: ChangesetRequest, reporter: Reporter): void {
  const winner = request.onConflict === 'git' ? 'The deployed' : 'The live';
  if (merge.conflicts.length > 0) {
    reporter.warn(
      [`${winner} side wins ${count(merge.conflicts.length, 'conflict')}:`, ...conflictLines(merge, request)].join(
        '\n',
      ),
    );
  }
  for (const line of lossLines(merge)) reporter.warn(`Left undone: ${line}.`);
  if (request.changesCode)
    reporter.warn('Views, triggers, routines and events are not merged. Change them with "staging db query".');
}

export function lossLines({ losses }: PreparedChangeset): string[] {
  return losses.map((loss) => `git ${loss}`);
}
