import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { measure, measureCli, measureScript } from './measure.js';

const TASK = fileURLToPath(new URL('dump-task.js', import.meta.url));
const OLD = 'https://example.com';
const NEW = 'https://staging.example.org';
const CONFIG = `name: bench
url: ${OLD}
environments:
  production: {}
  staging:
    route: { host: staging.example.com }
    fields:
      options:
        widget_3: { title: Staging }
`;

export const dumpTask = (...args) => measureScript(TASK, args);

/** Runs `work` in a scratch site, with the path for a dump and the commands that read it. */
export async function withDumpCommands(work) {
  const directory = await mkdtemp(join(tmpdir(), 'staging-bench-'));
  const dump = join(directory, 'dump.sql');
  try {
    await writeFile(join(directory, 'staging.yml'), CONFIG);
    return await work({
      directory,
      dump,
      sed: () => measure('sed', [`s|${OLD}|${NEW}|g`, dump]),
      replace: () => didWork(measureCli(['db', 'replace', OLD, NEW, dump])),
      rewrite: () => didWork(measureCli(['-C', directory, 'db', 'rewrite', 'staging', dump])),
    });
  } finally {
    await rm(directory, { recursive: true });
  }
}

async function didWork(measuring) {
  const sample = await measuring;
  if (!/(?:Made|Moved) [1-9]/.test(sample.stderr)) throw new Error(`The run changed nothing:\n${sample.stderr}`);
  return sample;
}
