import { execFileSync } from 'node:child_process';
import { mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { measureCli } from './measure.js';

export const SITE_URL = 'http://127.0.0.1:8898';
export const MANY_FILES = 20_000;
// It passes the gate and reaches the database, and does little else.
export const PING = "<?php define('SHORTINIT', true); require 'wp-load.php'; echo $wpdb->get_var('SELECT 1');";
export const EMPTY_COLUMNS = 'post_excerpt, to_ping, pinged, post_content_filtered';
const FIRST_POSTS = 'database/2-rows/wp_posts.0000000000.sql';

/** Lends `work` a new site repository, and afterwards destroys what it has deployed. */
export async function withSite(name, work) {
  const scratch = await mkdtemp(join(tmpdir(), 'staging-bench-'));
  const directory = join(scratch, name);
  let edits = 0;
  const site = {
    name,
    directory,
    scratch,
    staging: (...args) => measureCli(['-C', directory, '--yes', ...args]),
    git: (...args) =>
      execFileSync('git', ['-c', 'user.name=Bench', '-c', 'user.email=bench@example.com', ...args], {
        cwd: directory,
        maxBuffer: 1e8,
      }).toString(),

    async write(path, content) {
      await mkdir(dirname(join(directory, path)), { recursive: true });
      await writeFile(join(directory, path), content);
    },

    async commit(files = {}) {
      for (const [path, content] of Object.entries(files)) await site.write(path, content);
      site.git('add', '-A');
      site.git('commit', '--quiet', '--message', 'Edit');
    },

    /** Commits a change to one file and one post. */
    async edit() {
      const rows = await readFile(join(directory, FIRST_POSTS), 'utf8');
      await site.commit({ 'site/version.txt': String(++edits), [FIRST_POSTS]: rows.replace('<p>', `<p>${edits} `) });
    },

    /** Deploys such a change. */
    async deployEdit() {
      const deployed = await site.staging('deploy');
      if (!deployed.stderr.includes('(1 row)')) throw new Error(`It did not merge one row:\n${deployed.stderr}`);
      return deployed;
    },

    async addManyFiles() {
      for (let file = 0; file < MANY_FILES; file++) {
        const path = `site/wp-content/plugins/${Math.floor(file / 100)}/${file % 100}.php`;
        await site.write(path, `<?php // file ${file}\n`.repeat(100));
      }
    },
  };
  await site.staging('init', '--url', SITE_URL);
  // A repack in the background would be counted against whatever is measured next.
  site.git('config', 'gc.auto', '0');
  try {
    return await work(site);
  } finally {
    for (const environment of ['staging', 'production']) await site.staging('destroy', environment);
    await rm(scratch, { recursive: true, force: true });
  }
}
