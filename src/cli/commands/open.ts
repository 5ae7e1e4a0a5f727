import { loadConfigFor } from '../../site/config/load.js';
import { findEntrance, revokeLink } from '../../workflows/open.js';
import type { Context } from '../context.js';

export async function run(context: Context, environment: string, { revoke }: { revoke?: boolean }): Promise<void> {
  const { reporter } = context;
  const config = await loadConfigFor(context.directory, environment);
  const entrance = await (revoke ? revokeLink : findEntrance)(config, environment, context);
  if (revoke) reporter.info('The old link no longer works, and browsers that used it are back on production.');
  if (entrance.route === 'cookie') {
    reporter.info(`This link moves a browser to ${environment}. Anyone who has it gets in, until you add --revoke.`);
  }
  if (entrance.route === 'ip') {
    reporter.info(
      `Add this line to /etc/hosts (on Windows, C:\\Windows\\System32\\drivers\\etc\\hosts), restart the browser, and open ${entrance.url}. Remove it to get production again.`,
    );
  }
  context.result(entrance, entrance.hostsLine ?? entrance.link);
}
