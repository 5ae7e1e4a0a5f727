import type { Merging } from './data.js';
import { changeLines } from './merge.js';
import type { Plan } from './plan.js';

/** What `deploy --json` prints. */
export interface DeployResult {
  readonly site: string;
  readonly environment: string;
  readonly url: string;
  /** False when what was asked for was live already. */
  readonly changed: boolean;
  /** The release that is live afterwards, and the one that was before. */
  readonly release: number;
  readonly previousRelease: number | null;
  readonly commit: string;
  readonly database: Plan['database'];
  /** What a merge or a rollback changed in the live data, a line for each kind of thing. */
  readonly changes: readonly string[];
}

export function resultOf(plan: Plan, merging?: Merging): DeployResult {
  const live = plan.record?.live;
  return {
    site: plan.config.name,
    environment: plan.request.environment,
    url: plan.route.url,
    changed: !plan.unchanged,
    release: plan.release,
    previousRelease: live?.release ?? null,
    commit: plan.unchanged && live ? live.commit : plan.commit.id,
    database: plan.database,
    changes: merging ? changeLines(merging.checked, merging.request) : [],
  };
}
