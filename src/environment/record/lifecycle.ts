import { whoAmI } from '../../core/who-am-i.js';
import type { EnvironmentRecord, Live, ReleaseEntry, SetAside } from '../../engine/state/record.js';
import type { GitCommit } from '../../site/commit.js';

/*
 * The life of a release, as changes to its environment's record. Nothing here touches the server.
 *
 *   started    The record has its entry. No visitor can reach it.
 *   prepared   The record names it as `pending`. From here on, only the server knows whether visitors have it.
 *   committed  The journal says that its changeset is applied. The record does not change.
 *   switched   The proxy sends visitors to it. It is `live`, and `previous` is the release that an undo returns to.
 *   finished   It has been confirmed, and the release before it has stopped.
 *   undone     Visitors are back on the release before it.
 *
 * A command can be killed between any two of these. `reconcile.ts` then finds out which one holds.
 */

const LONGEST_HISTORY = 100;
const LONGEST_SUBJECT = 200;

/** A number is never used twice, as schemas, images and changesets are named after it. */
export function nextRelease(record: EnvironmentRecord | undefined): number {
  return Math.max(record?.releases.at(-1)?.number ?? 0, record?.highestRelease ?? 0) + 1;
}

/** The history's entry for a release that this command starts now. */
export function newEntry(number: number, commit: Pick<GitCommit, 'id' | 'subject'>, database: string): ReleaseEntry {
  return {
    number,
    commit: commit.id,
    subject: commit.subject.slice(0, LONGEST_SUBJECT),
    by: whoAmI(),
    startedAt: new Date().toISOString(),
    outcome: 'unfinished',
    database,
  };
}

export function begin(record: EnvironmentRecord, entry: ReleaseEntry): EnvironmentRecord {
  const isRecent = ({ number, image }: ReleaseEntry): boolean => number > entry.number - LONGEST_HISTORY || !!image;
  return { ...record, releases: [...record.releases.filter(isRecent), entry] };
}

/** Save this before the data is committed, and before the proxy is told. */
export function prepare(record: EnvironmentRecord, pending: Live, hasChangeset: boolean): EnvironmentRecord {
  return withEntry({ ...record, pending }, pending.release, { hasChangeset: hasChangeset || undefined });
}

/** The pending release becomes the live one. The old route stays reserved until its container has drained. */
export function switchOver(record: EnvironmentRecord): EnvironmentRecord {
  const { pending: live, live: previous } = record;
  if (!live) return record;
  const switched = { ...record, live, previous, pending: undefined, claim: previous?.route };
  return withEntry(switched, live.release, { image: live.image, data: live.data });
}

/** The live release can no longer be undone, only rolled back. Its data is in use, and so not set aside. */
export function confirm(record: EnvironmentRecord): EnvironmentRecord {
  return withoutSetAside({ ...record, previous: undefined }, record.live?.data.schema);
}

/**
 * Takes back a release that is pending or has been switched to. Visitors may have had it, so a schema that it does not
 * share with the release before is set aside.
 */
export function undo(record: EnvironmentRecord, release: number, now: string): EnvironmentRecord {
  const undone = [record.pending, record.live].find((each) => each?.release === release);
  if (!undone) return record;
  const live = undone === record.live ? record.previous : record.live;
  const back = { ...record, live, previous: undefined, pending: undefined, claim: undone.route };
  const schemas = undone.data.schema === live?.data.schema ? [] : [undone.data.schema];
  const gone = { image: undefined, data: undefined, hasChangeset: undefined };
  return withSetAside(withEntry(back, release, gone), schemas, now);
}

/** Closes a release's entry, and gives up the route that is not the live one. */
export function end(
  record: EnvironmentRecord,
  release: number,
  outcome: Pick<ReleaseEntry, 'outcome' | 'error' | 'finishedAt'>,
): EnvironmentRecord {
  const routeToken = record.live?.route.by === 'cookie' ? record.routeToken : undefined;
  return withEntry({ ...record, claim: undefined, routeToken }, release, outcome);
}

/**
 * Keeps the last `count` releases. One that was cut off after it went live does not count, or its second try would
 * push out the release that a rollback needs.
 */
export function prune(record: EnvironmentRecord, count: number): EnvironmentRecord {
  const counts = ({ number, image, outcome }: ReleaseEntry): boolean =>
    !!image && (outcome === 'deployed' || number === record.live?.release);
  const oldest = record.releases.filter(counts).slice(-count)[0]?.number ?? 0;
  const releases = record.releases.map((entry) =>
    entry.number < oldest ? { ...entry, image: undefined, data: undefined } : entry,
  );
  return { ...record, releases };
}

/**
 * The schemas that `pruned` has no use for, and whose loss is proven harmless: drafts, and those that the user agreed to
 * replace and whose releases have expired. Drop them before saving `pruned`, which forgets the proof.
 */
export function disposableSchemas(
  before: EnvironmentRecord,
  pruned: EnvironmentRecord,
  { drafts, served }: Readonly<Record<'drafts' | 'served', readonly string[]>>,
): string[] {
  const stays = namedSchemas(pruned);
  return [...new Set([...drafts, ...namedSchemas(before)])].filter(
    (each) => !stays.has(each) && !served.includes(each),
  );
}

/**
 * Makes the list of what is set aside agree with the `schemas` that visitors may have written to. One that the record
 * does not name joins the list, and one that is gone leaves it.
 */
export function accountFor(record: EnvironmentRecord, schemas: readonly string[], now: string): EnvironmentRecord {
  const gone = (record.setAside ?? []).map(({ schema }) => schema).filter((schema) => !schemas.includes(schema));
  const named = namedSchemas(record);
  const unknown = schemas.filter((schema) => !named.has(schema));
  return withSetAside(gone.reduce(withoutSetAside, record), unknown, now);
}

export function namedSchemas({ live, pending, previous, releases, setAside = [] }: EnvironmentRecord): Set<string> {
  const used = [live, pending, previous, ...releases].flatMap((each) => each?.data?.schema ?? []);
  return new Set([...used, ...setAside.map(({ schema }) => schema)]);
}

export function withoutSetAside(record: EnvironmentRecord, schema: string | undefined): EnvironmentRecord {
  const setAside = record.setAside?.filter((each) => each.schema !== schema);
  return { ...record, setAside: setAside?.length ? setAside : undefined };
}

function withSetAside(record: EnvironmentRecord, schemas: readonly string[], since: string): EnvironmentRecord {
  const { setAside = [] } = record;
  const added = schemas.flatMap((schema): SetAside[] =>
    setAside.some((each) => each.schema === schema) ? [] : [{ schema, since }],
  );
  return added.length === 0 ? record : { ...record, setAside: [...setAside, ...added] };
}

function withEntry(record: EnvironmentRecord, release: number, changes: Partial<ReleaseEntry>): EnvironmentRecord {
  const releases = record.releases.map((entry) => (entry.number === release ? { ...entry, ...changes } : entry));
  return { ...record, releases };
}
