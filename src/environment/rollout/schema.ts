import type { Connection } from 'mysql2/promise';
import { codeOf, StagingError } from '../../core/errors.js';
import { count, abbreviateList } from '../../core/words.js';
import { importDump } from '../../database/import/import-dump.js';
import { type PreparedChangeset, prepareChangeset, type ChangesetRequest } from '../../database/merge/prepare.js';
import { readNetwork } from '../../database/network.js';
import { dropNoteTriggers, openNotes } from '../../database/notes.js';
import { createDraft, dropDraft, forgetSchema } from '../../database/schema-states.js';
import { listTables, schemaName } from '../../database/schemas.js';
import { databaseName, type EnvironmentId } from '../../engine/names.js';
import type { ReleaseData } from '../../engine/state/record.js';
import { PRODUCTION } from '../../site/config/environment-rules.js';
import type { Fields } from '../../wordpress/fields/fields.js';
import { detectTablePrefix } from '../../wordpress/inspect-prefix.js';
import { moveSite } from '../../wordpress/replace/move-site.js';
import { findSubsites } from '../../wordpress/replace/subsites.js';
import type { Network } from '../../wordpress/wp-config.js';
import { movedTo } from '../base.js';
import { findWritesSinceLoad } from '../discarded.js';
import { withoutSetAside } from '../record/lifecycle.js';
import { mergeRequestFor, type PendingMerge, refuseConflicts } from './merge.js';
import { type DataPlan, type FreshData, isFresh } from './plan.js';
import { checkRoom } from './preconditions.js';
import type { Rollout } from './rollout.js';
import { RootSession } from './root-session.js';

/** The schema that the new release gets. The session has it selected. */
export interface PreparedSchema {
  readonly session: RootSession;
  readonly data: ReleaseData;
  readonly network: Network | undefined;
  /** Set where the release takes over data that is there already, even if no row of it changes. */
  readonly merge: PendingMerge | undefined;
}

const DEFAULT_TABLE_PREFIX = 'wp_';

/** Gives the release its schema: one that visitors have used, or a fresh one. */
export async function prepareSchema(rollout: Rollout, plan: DataPlan, fields: Fields): Promise<PreparedSchema> {
  const { config, environment, reporter } = rollout;
  const session = await RootSession.open(rollout);
  const { root } = session;
  const loaded = isFresh(plan) ? await loadFreshSchema(rollout, session, plan) : plan.kept;
  await root.query('USE ??', [loaded.schema]).catch((error: unknown) => {
    throw codeOf(error) === 'ER_BAD_DB_ERROR' ? dataIsMissing(environment.id) : error;
  });
  if (environment.name !== PRODUCTION) await openNotes(root, loaded.schema);
  if (plan.kind === 'install') {
    const data = { ...loaded, tablePrefix: config.tablePrefix ?? DEFAULT_TABLE_PREFIX };
    return { session, data, network: undefined, merge: undefined };
  }

  const tables = await listTables(root, loaded.schema);
  const tablePrefix = detectTablePrefix(
    tables,
    config.tablePrefix ?? (isFresh(plan) ? undefined : plan.kept.tablePrefix),
  );
  const network = fields.constants?.MULTISITE === false ? undefined : await readNetwork(root, tables, tablePrefix);
  if (network?.mappedDomains.length) {
    reporter.warn(`Subsites with domains of their own are not served: ${abbreviateList(network.mappedDomains)}.`);
  }
  const data = { ...loaded, tablePrefix };
  if (isFresh(plan)) return { session, data, network, merge: undefined };
  const site = { config, id: environment.id, live: rollout.previous, tablePrefix, isNetwork: !!network };
  const request = await mergeRequestFor(root, plan, site, rollout.signal);
  return { session, data, network, merge: { request, checked: await checkAgainstLive(rollout, root, request) } };
}

async function checkAgainstLive(
  rollout: Rollout,
  root: Connection,
  request: ChangesetRequest,
): Promise<PreparedChangeset> {
  if (request.changes.length + request.tables.length === 0) return prepareChangeset(root, request);
  return rollout.step('Check the changes against the live data', async (step) => {
    const checked = await prepareChangeset(root, request);
    refuseConflicts(checked, request);
    for (const warning of checked.warnings) rollout.reporter.warn(warning);
    step.detail(count(checked.edits.length, 'row'));
    return checked;
  });
}

async function loadFreshSchema(
  rollout: Rollout,
  session: RootSession,
  plan: FreshData,
): Promise<Pick<ReleaseData, 'schema' | 'tree' | 'moved' | 'fromProduction'>> {
  const schema = schemaName(rollout.release.number);
  rollout.onUndo(async () => discardSchema(rollout, await session.reconnect(), schema, plan));
  await createDraft(session.root, schema, rollout.secrets.databasePassword);
  if (plan.kind === 'install') return { schema, tree: null };

  const { environment, config, route, reporter, signal } = rollout;
  const { dump, url, tree, fromProduction } = plan;
  await rollout.step('Load the dump', async ({ progress }) => {
    // With their keys, tables take about twice what their SQL does.
    await checkRoom(environment, 'this dump', 2 * dump.reduce((sum, file) => sum + (file.sizeBytes ?? 0), 0));
    const editor =
      url === route.url
        ? undefined
        : moveSite({ from: [url], to: route.url, linksOnly: true, network: await findSubsites(dump, signal) });
    const { notes } = await session.asUser(schema, (connection) =>
      importDump(connection, dump, { editor, signal, onProgress: progress }),
    );
    if (plan.origin === 'backup') await dropNoteTriggers(session.root, schema);
    for (const note of [...notes, ...(editor?.findings.warnings() ?? [])]) reporter.warn(note);
  });
  return { schema, tree, ...movedTo(config, route.url), fromProduction };
}

/** Undoes a fresh schema. One that visitors had for a moment stays set aside, unless it has nothing that they wrote. */
async function discardSchema(rollout: Rollout, root: Connection, schema: string, loaded: FreshData): Promise<void> {
  const { environment, database, reporter, takenBack: live } = rollout;
  if (!(await dropDraft(root, schema))) {
    if (!live) return;
    const written = await reporter.step('Look for writes to the new data', () =>
      findWritesSinceLoad({ environment, database, live }, loaded, environment.state.lost),
    );
    if (written.length > 0) {
      reporter.warn(`Visitors had release ${live.release} for a moment. Written there: ${abbreviateList(written, 8)}.`);
      return;
    }
    await forgetSchema(root, schema);
  }
  await rollout.save(withoutSetAside(rollout.record, schema));
}

function dataIsMissing(id: EnvironmentId): StagingError {
  return new StagingError('data-missing', `The data of ${id.environment} is no longer in its database.`, {
    hint: `Restore the volume ${databaseName(id)}, or start again from git with --db replace.`,
  });
}
