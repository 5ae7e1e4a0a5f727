import { loadConfig } from '../../site/config/load.js';
import { type EnvironmentStatus, readStatus } from '../../workflows/status.js';
import type { Context } from '../context.js';
import { localTime, table } from '../output/text.js';

export async function run(context: Context): Promise<void> {
  const status = await readStatus(await loadConfig(context.directory), context);
  const rows = [['ENVIRONMENT', 'STATE', 'RELEASE', 'COMMIT', 'SINCE', 'URL'], ...status.environments.map(rowOf)];
  context.result(status, `${status.site} on ${status.server}\n${table(rows)}`);
}

function rowOf({ name, state, release, commit, since, url, containers }: EnvironmentStatus): string[] {
  const faults = Object.entries(containers ?? {})
    .filter(([, each]) => each !== 'running')
    .map((fault) => fault.join(' '));
  return [
    name,
    state === 'down' ? `down: ${faults.join(', ')}` : state.replace('-', ' '),
    release?.toString() ?? '-',
    commit?.slice(0, 7) ?? '-',
    since === null ? '-' : localTime(since),
    url,
  ];
}
