import { execa } from 'execa';
import { SITE_URL } from './site.js';
import { untilAnswer } from './visit.js';

export const AS_THE_SITE = { host: new URL(SITE_URL).host };

// All that WordPress needs, and none of our PHP.
const PLAIN_CONFIG = `
  $settings = json_decode(file_get_contents('/etc/staging/environment.json'), true);
  $config = '<?php $table_prefix = "wp_";';
  foreach ($settings['constants'] as $name => $value) $config .= 'define("' . $name . '", ' . var_export($value, true) . ');';
  file_put_contents('wp-config.php', $config . 'require_once ABSPATH . "wp-settings.php";');`;

export async function docker(...args) {
  return (await execa('docker', args, { timeout: 600_000 })).stdout;
}

/** Lends `work` the means to run production's release by hand, with its settings and its database but no proxy. */
export async function withBareRelease(site, work) {
  const labels = [`label=staging.site=${site.name}`, 'label=staging.role=web'];
  const live = await docker('ps', '--quiet', ...labels.flatMap((label) => ['--filter', label]));
  const network = await docker('inspect', '--format', '{{.HostConfig.NetworkMode}}', live);
  const image = await docker('commit', '--pause=false', '--change', 'LABEL staging.site=', live);
  const containers = new Set();
  const remove = async (container) => {
    await docker('rm', '--force', '--volumes', container);
    containers.delete(container);
  };
  const run = async (port) => {
    const url = `http://127.0.0.1:${port}/`;
    const options = ['--network', network, '--publish', `127.0.0.1:${port}:80`, '--volume', '/srv/gate'];
    const command = ['run', '--detach', ...options, '--tmpfs', '/var/www/html', image];
    const start = performance.now();
    // A request that came before the container's network would be lost, and TCP waits a second to send it again.
    const container = await docker(...command);
    containers.add(container);
    await untilAnswer(async () => undefined, url, { headers: AS_THE_SITE });
    return { seconds: (performance.now() - start) / 1000, container, url };
  };
  try {
    return await work({
      run,
      async runWithoutRuntime(port) {
        const started = await run(port);
        await docker('exec', started.container, 'php', '-r', PLAIN_CONFIG);
        return started;
      },
      async floor() {
        const { seconds, container } = await run(8897);
        await remove(container);
        return { seconds };
      },
    });
  } finally {
    for (const container of containers) await remove(container);
    await docker('rmi', image);
  }
}
