import { createWriteStream, existsSync } from 'node:fs';
import { mkdir, readdir, readFile, stat, writeFile } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import * as z from 'zod';
import { StagingError } from '../../core/errors.js';
import type { Dump } from '../../formats/sql/dump.js';
import { fileDump } from '../../formats/sql/open.js';
import { GitObjects } from '../snapshot/objects.js';

/** Where `init` keeps what git must not have, and production's first deploy needs. */
export const WHOLE_SITE = '.first-deploy';

const FORMAT = 1;
const DUMP_FILE = 'database.sql.gz';
const ABOUT_FILE = 'database.json';
const aboutSchema = z.object({ format: z.number(), url: z.string(), tree: z.string().regex(/^[\da-f]{40,64}$/) });

export interface WholeDump {
  readonly dump: Dump;
  readonly url: string;
  /** The git tree of the scrubbed dump that was made from it. */
  readonly tree: string;
}

export interface PrivateFile {
  /** Relative to `site/`. */
  readonly path: string;
  readonly source: string;
  readonly sizeBytes: number;
}

/** It ignores itself, so that no edit to the site's `.gitignore` lets it into git. */
export async function makeWholeSiteFolder(directory: string): Promise<string> {
  const folder = join(directory, WHOLE_SITE);
  await mkdir(folder, { recursive: true, mode: 0o700 });
  await writeFile(join(folder, '.gitignore'), '*\n');
  return folder;
}

/** `name` is what errors call the dump that it gives back. */
export async function keepWholeDump(
  directory: string,
  sql: AsyncIterable<Buffer>,
  name: string,
  signal: AbortSignal,
): Promise<Dump> {
  const path = join(await makeWholeSiteFolder(directory), DUMP_FILE);
  await pipeline(sql, createGzip({ level: 1 }), createWriteStream(path, { mode: 0o600 }), { signal });
  return fileDump(path, name);
}

/** Ties the whole dump to `database/` as it stands. `directory` is in a repository, and need not be committed. */
export async function describeWholeDump(directory: string, url: string): Promise<void> {
  const objects = await GitObjects.open(directory);
  const entries = await objects.storeDump(join(directory, 'database'));
  const about = { format: FORMAT, url, tree: await objects.editTree(undefined, entries) };
  await writeFile(join(directory, WHOLE_SITE, ABOUT_FILE), `${JSON.stringify(about)}\n`);
}

export async function readWholeDump(directory: string): Promise<WholeDump | undefined> {
  const path = join(directory, WHOLE_SITE, DUMP_FILE);
  if (!existsSync(path)) return undefined;
  const name = `${WHOLE_SITE}/${ABOUT_FILE}`;
  const stored = await readFile(join(directory, name), 'utf8')
    .then((text): unknown => JSON.parse(text))
    .catch(() => undefined);
  const format = aboutSchema.pick({ format: true }).safeParse(stored).data?.format ?? FORMAT;
  if (format > FORMAT) {
    throw new StagingError('newer-format', `${name} has format ${format}, and this version reads up to ${FORMAT}.`, {
      hint: 'Upgrade staging on this machine.',
    });
  }
  const about = aboutSchema.safeParse(stored).data;
  if (!about || !(await (await GitObjects.open(directory)).has(about.tree))) {
    throw new StagingError('whole-dump-unusable', `${name} is missing, damaged, or from another repository.`, {
      hint: `Copy all of ${WHOLE_SITE}/ from where "staging init" ran, or run that again in a new folder.`,
    });
  }
  return { dump: fileDump(path, `${WHOLE_SITE}/${DUMP_FILE}`), url: about.url, tree: about.tree };
}

export async function listPrivateFiles(directory: string): Promise<PrivateFile[]> {
  const site = join(directory, WHOLE_SITE, 'site');
  const files: PrivateFile[] = [];
  for (const path of existsSync(site) ? await readdir(site, { recursive: true }) : []) {
    const stats = await stat(join(site, path));
    if (stats.isFile())
      files.push({ path: path.replaceAll(sep, '/'), source: join(site, path), sizeBytes: stats.size });
  }
  return files;
}
