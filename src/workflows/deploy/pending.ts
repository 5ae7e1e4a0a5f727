import { settleEntry } from '../../database/merge/journal.js';
import { startDatabase } from '../../database/server.js';
import type { SiteConfig } from '../../site/config.js';
import type { Target } from '../target.js';

/** After a deploy that was killed around its commit, makes the record name the release that the data belongs to. */
export async function settlePending(target: Target, config: SiteConfig): Promise<void> {
  const { docker, id, state, reporter, signal } = target;
  const record = await state.record(id);
  const secrets = record?.pending && (await state.secrets(id));
  if (!record?.pending || !secrets) return;
  const { pending, live } = record;
  const { rootPassword } = secrets;
  const root = await startDatabase(docker, id, {
    image: config.images.database,
    rootPassword,
    slot: record.slot,
    signal,
  });
  const isApplied = await settleEntry(root, pending.release).finally(() => root.destroy());

  const entry = isApplied ? { image: pending.image, data: pending.data } : { hasChangeset: undefined };
  const releases = record.releases.map((each) => (each.number === pending.release ? { ...each, ...entry } : each));
  const moved = isApplied && { live: pending, claim: live?.route };
  await state.withProxyLock({ ...target.lock, signal }, () =>
    state.saveRecord({ ...record, ...moved, releases, pending: undefined }),
  );
  if (isApplied)
    reporter.info(
      `The deploy of release ${pending.release} was cut off after it had changed the data, so that release is live.`,
    );
}
