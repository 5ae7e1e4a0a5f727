import { cp, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { dumpTask } from './support/dump-commands.js';
import { makeDump } from './support/make-dump.js';
import { memory } from './support/measure.js';
import { MANY_FILES, withSite } from './support/site.js';

/** A snapshot after one post and one file were edited, on a site of 20,000 files and five times the usual dump. */
export default function benchmark({ megabytes }) {
  return withSite('bench-snapshot', async (site) => {
    const { staging, git } = site;
    await staging('deploy', 'staging');
    await staging('snapshot', 'staging', '--commit');
    await site.addManyFiles();
    await addTables(site, 5 * megabytes);
    await site.commit();
    const deployed = await staging('deploy', 'staging', '--db', 'replace');

    await staging('db', 'query', 'staging', "UPDATE large_posts SET post_title = 'Edited' WHERE ID = 7");
    await staging('exec', 'staging', '--', 'sh', '-c', 'echo edited >>wp-content/plugins/7/7.php');
    const taken = await staging('snapshot', 'staging', '--commit');
    console.error(taken.stderr);
    const changedLines = git('show', '--format=', '-U0').match(/^[-+](?![-+]{2})/gm).length;

    const rows = join(site.directory, git('show', '--format=', '--name-only', '--', 'database').trim());
    await writeFile(rows, (await readFile(rows, 'latin1')).replace("'Edited'", "'Edited in git'"), 'latin1');
    git('commit', '--quiet', '--all', '--message', 'Edit');
    const merged = await staging('deploy', 'staging');
    if (!/against the live data: .*\(1 row\)/.test(merged.stderr))
      throw new Error(`No row was merged:\n${merged.stderr}`);
    const name = `snapshot, ${MANY_FILES} files and ${5 * megabytes} MB`;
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
  });
}

/** Under another prefix, beside the site's own. */
async function addTables({ directory, scratch }, megabytes) {
  const dump = join(scratch, 'large.sql');
  await makeDump(dump, { megabytes, prefix: 'large_' });
  await dumpTask('write', dump, `${dump}.folder`);
  await rm(dump);
  for (const folder of ['1-schema', '2-rows'])
    await cp(join(`${dump}.folder`, folder), join(directory, 'database', folder), { recursive: true });
}
