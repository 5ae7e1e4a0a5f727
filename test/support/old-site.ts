import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { databaseTool } from './server.js';
import { createSite, plainTheme } from './site.js';

/**
 * What someone who moves in has: a mariadb-dump of a real WordPress at another URL, with the prefix `shop_`, and its
 * files. `php` fills the site first. `init` holds the flags that take both in.
 */
export async function exportOldSite({ php, files = {} }) {
  await using old = await createSite({ host: 'old.localhost' });
  await old.configure({ table_prefix: 'shop_' });
  await old.usePlainTheme('moved in');
  await old.run('deploy');
  for (const code of [php].flat()) await old.php('production', code);

  const folder = await mkdtemp(join(tmpdir(), 'staging-old-site-'));
  const dump = gzipSync(await databaseTool(old, 'mariadb-dump', 'site1'));
  for (const [path, content] of Object.entries({ ...plainTheme('moved in'), ...files, 'dump.sql.gz': dump })) {
    await mkdir(dirname(join(folder, path)), { recursive: true });
    await writeFile(join(folder, path), content);
  }
  return {
    url: old.url,
    init: ['--from-sql', join(folder, 'dump.sql.gz'), '--from-files', join(folder, 'site')],
    [Symbol.asyncDispose]: () => rm(folder, { recursive: true }),
  };
}
