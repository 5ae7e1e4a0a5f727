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
}

export function resultOf(plan: Plan): DeployResult {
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
  };
}
