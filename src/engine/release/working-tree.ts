import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { MountSettings } from 'dockerode';
import { UsageError } from '../../core/errors.js';
import { VERSION_FILE, wordpressVersionIn } from '../../wordpress/version.js';
import { findEndpoint } from '../endpoint.js';
import { DOCUMENT_ROOT, NEVER_SHIPPED, WEB_USER_ID } from './layout.js';

/** The user's own `site/`, as the local environment's container sees it. */
export interface WorkingTree {
  readonly mounts: readonly MountSettings[];
  /** Whom Apache runs as, so that what WordPress writes is the user's. */
  readonly uid: number;
  readonly gid: number;
  /** Set where it holds a whole WordPress. */
  readonly wordpressVersion: string | undefined;
}

/** Each entry of `site/` covers the image's own, so a new entry at its top needs a new container. */
export async function openWorkingTree(directory: string): Promise<WorkingTree> {
  const { kind, description } = await findEndpoint(undefined);
  if (kind === 'ssh') {
    throw new UsageError('bad-usage', `local runs the files on this machine, which ${description} cannot see.`, {
      hint: 'Unset DOCKER_HOST, or choose the Docker context of this machine.',
    });
  }
  const site = join(directory, 'site');
  // Docker would make a missing folder as root.
  for (const folder of ['plugins', 'themes', 'uploads'])
    await mkdir(join(site, 'wp-content', folder), { recursive: true });
  const names = (await readdir(site))
    .filter((name) => !NEVER_SHIPPED.includes(name) && existsSync(join(site, name)))
    .sort();
  const { uid, gid } = await stat(join(site, 'wp-content'));
  return {
    mounts: names.map((name) => ({ Type: 'bind', Source: join(site, name), Target: `${DOCUMENT_ROOT}/${name}` })),
    wordpressVersion: wordpressVersionIn(await readFile(join(site, VERSION_FILE), 'utf8').catch(() => '')),
    // Apache refuses to serve as root.
    ...(uid === 0 ? { uid: WEB_USER_ID, gid: WEB_USER_ID } : { uid, gid }),
  };
}
