import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { canRunSshd, startSshd } from '../test/support/sshd.js';
import { inTurns, measureCli, median } from './support/measure.js';

const ROUND_TRIP_MS = 100;
const FILE_BYTES = 40_000;
const FILES_IN_EACH = 100;

/** Redeploys after a one-line change to a theme, through a real sshd, with and without a delay on the link. */
export default async function benchmark({ megabytes, runs }) {
  if (!canRunSshd) return [{ name: 'ssh', value: 'needs root on Linux' }];
  const sshd = await startSshd();
  const site = sshd.file('bench-ssh');
  const staging = (...args) => measureCli(['-C', site, '--yes', ...args]);
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=Bench', '-c', 'user.email=bench@example.com', ...args], { cwd: site });
  let edits = 0;
  const redeploy = async (roundTripMs) => {
    await writeFile(join(site, 'site/wp-content/themes/bench/style.css'), `/* Theme Name: Bench ${edits++} */\n`);
    git('add', '-A');
    git('commit', '--quiet', '--message', 'Edit');
    Object.assign(sshd.link, { roundTripMs, sentBytes: 0 });
    return { ...(await staging('deploy')), sentBytes: sshd.link.sentBytes };
  };

  process.env.STAGING_SSH_CONFIG = sshd.env.STAGING_SSH_CONFIG;
  try {
    await staging('init', '--url', 'http://localhost:8898', '--server', sshd.url);
    await mkdir(join(site, 'site/wp-content/themes/bench'), { recursive: true });
    await addFiles(join(site, 'site/wp-content/plugins'), megabytes);
    await redeploy(0);
    const { near, far } = await inTurns(runs, { near: () => redeploy(0), far: () => redeploy(ROUND_TRIP_MS) });
    const [baseline, value] = [near, far].map((samples) => median(samples.map(({ seconds }) => seconds)));
    const sent = Math.max(...[...near, ...far].map(({ sentBytes }) => sentBytes));
    return [
      { name: `redeploy, ${ROUND_TRIP_MS} ms round trip`, value, unit: 's', baseline },
      { name: 'the same, time added', value: value - baseline, unit: 's', target: 'at most 6 s' },
      { name: 'the same, round trips waited for', value: Math.round(((value - baseline) * 1000) / ROUND_TRIP_MS) },
      { name: `sent for one line of ${megabytes} MB`, value: sent / 1e6, unit: 'MB', target: 'at most 1 MB' },
    ];
  } finally {
    sshd.link.roundTripMs = 0;
    await staging('destroy', 'production').finally(() => sshd[Symbol.asyncDispose]());
    delete process.env.STAGING_SSH_CONFIG;
  }
}

async function addFiles(plugins, megabytes) {
  for (let file = 0; file * FILE_BYTES < megabytes * 1e6; file++) {
    const folder = join(plugins, `plugin-${Math.floor(file / FILES_IN_EACH)}`);
    await mkdir(folder, { recursive: true });
    await writeFile(join(folder, `asset-${file}.bin`), randomBytes(FILE_BYTES));
  }
}
