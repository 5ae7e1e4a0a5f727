import { execFileSync } from 'node:child_process';
import { cp, mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { dumpTask, withDumpCommands } from './support/dump-commands.js';
import { makeDump } from './support/make-dump.js';
import { measureCli, memory } from './support/measure.js';

const FOLDERS = 200;
const FILES_IN_EACH = 100;

/** A snapshot after one post and one file were edited, on a site of 20,000 files and five times the usual dump. */
export default function benchmark({ megabytes }) {
  return withDumpCommands(async ({ directory, dump }) => {
    const site = join(directory, 'bench-snapshot');
    const staging = (...args) => measureCli(['-C', site, '--yes', ...args]);
    const git = (...args) =>
      execFileSync('git', ['-c', 'user.name=Bench', '-c', 'user.email=bench@example.com', ...args], {
        cwd: site,
      }).toString();

    await staging('init', '--url', 'http://localhost:8899');
    try {
      await staging('deploy', 'staging');
      await staging('snapshot', 'staging', '--commit');
      await addFiles(join(site, 'site/wp-content/plugins'));
      await addTables(dump, 5 * megabytes, join(site, 'database'));
      git('add', '-A');
      git('commit', '--quiet', '--message', 'Grow');
      const deployed = await staging('deploy', 'staging', '--db', 'replace');

      await staging('db', 'query', 'staging', "UPDATE large_posts SET post_title = 'Edited' WHERE ID = 7");
      await staging('exec', 'staging', '--', 'sh', '-c', 'echo edited >>wp-content/plugins/7/7.php');
      const taken = await staging('snapshot', 'staging', '--commit');
      console.error(taken.stderr);
      const changedLines = git('show', '--format=', '-U0').match(/^[-+](?![-+]{2})/gm).length;

      const rows = join(site, git('show', '--format=', '--name-only', '--', 'database').trim());
      await writeFile(rows, (await readFile(rows, 'latin1')).replace("'Edited'", "'Edited in git'"), 'latin1');
      git('commit', '--quiet', '--all', '--message', 'Edit');
      const merged = await staging('deploy', 'staging');
      if (!/against the live data: .*\(1 row\)/.test(merged.stderr))
        throw new Error(`No row was merged:\n${merged.stderr}`);
      const name = `snapshot, ${FOLDERS * FILES_IN_EACH} files and ${5 * megabytes} MB`;
      return [
        { name, value: taken.seconds, unit: 's', target: 'none' },
        memory(name, [taken]),
        {
          name: 'the same, files fetched',
          value: Number(/Fetch the changes: .*\((\d+) file/.exec(taken.stderr)[1]),
          target: '1',
        },
        {
          name: 'the same, lines of git diff',
          value: changedLines,
          target: '3',
        },
        memory('the deploy before it', [deployed]),
        { name: 'a deploy that then merges one row', value: merged.seconds, unit: 's', target: 'none' },
        memory('the same', [merged]),
      ];
    } finally {
      await staging('destroy', 'staging');
    }
  });
}

async function addFiles(plugins) {
  for (let folder = 0; folder < FOLDERS; folder++) {
    await mkdir(join(plugins, String(folder)), { recursive: true });
    for (let file = 0; file < FILES_IN_EACH; file++) {
      await writeFile(join(plugins, `${folder}/${file}.php`), `<?php // ${folder} ${file}\n`.repeat(100));
    }
  }
}

/** Under another prefix, beside the site's own. */
async function addTables(dump, megabytes, database) {
  await makeDump(dump, { megabytes, prefix: 'large_' });
  await dumpTask('write', dump, `${dump}.folder`);
  await rm(dump);
  for (const folder of ['1-schema', '2-rows'])
    await cp(join(`${dump}.folder`, folder), join(database, folder), { recursive: true });
}
