import { isUtf8 } from 'node:buffer';
import { createWriteStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import type { Container } from 'dockerode';
import { extract } from 'tar-stream';
import * as z from 'zod';
import { StagingError } from '../../core/errors.js';
import { run, script, startForOutput } from '../exec.js';
import { DOCUMENT_ROOT, SETTINGS_FILE, UPLOADS_VOLUME, WEB_USER } from './layout.js';
import type { TreeEntry } from './manifest.js';
import { runPhp } from './php.js';

/** A file in a running container. Whoever runs code there chose its name and its content. */
export interface LiveFile {
  readonly path: string;
  readonly isNameValid: boolean;
  readonly kind: TreeEntry['kind'];
  readonly sizeBytes: number;
  readonly linkTarget: string;
  /** Whether it was written since the container started. This goes by its ctime, which no program can set. */
  readonly wasWritten: boolean;
}

export interface Download extends Pick<LiveFile, 'kind' | 'sizeBytes' | 'linkTarget'> {
  /** Where its content, or a link's target, now is on this machine. */
  readonly file: string;
}

const MOST_FILES = 1_000_000;
const FIELDS = 5;

export async function listLiveFiles(container: Container, withUploads: boolean): Promise<LiveFile[]> {
  const command = script('release/list.sh', DOCUMENT_ROOT, SETTINGS_FILE, withUploads ? '' : UPLOADS_VOLUME);
  const running = await startForOutput(container, command, { user: 'root' });
  try {
    const files = await pipeline(running.stdout, createGunzip(), readListing);
    const { exitCode, stderr } = await running.result();
    if (exitCode !== 0) throw unreadable(stderr);
    return files;
  } finally {
    running.stdin.destroy();
  }
}

async function readListing(chunks: AsyncIterable<Buffer>): Promise<LiveFile[]> {
  const files: LiveFile[] = [];
  let fields: string[] = [];
  let rest = '';
  for await (const chunk of chunks) {
    fields = [...fields, ...(rest + chunk.toString('latin1')).split('\0')];
    rest = fields.pop() ?? '';
    const whole = fields.length - (fields.length % FIELDS);
    for (let at = 0; at < whole; at += FIELDS) files.push(fileOf(fields.slice(at, at + FIELDS)));
    fields = fields.slice(whole);
    if (files.length > MOST_FILES) throw unreadable(`It has more than the limit of ${MOST_FILES} files.`);
  }
  return files;
}

/** For each path, the id that git would give the file, and that of the image's own. Either is empty for none. */
export async function hashLiveFiles(
  container: Container,
  files: readonly { readonly path: string; readonly isInLfs: boolean }[],
  algorithm: string,
  signal: AbortSignal,
): Promise<(readonly [string, string])[]> {
  if (files.length === 0) return [];
  const { exitCode, stdout, stderr } = await runPhp(container, 'hash.php', { files, algorithm }, signal);
  if (exitCode !== 0) throw unreadable(stderr);
  return z.array(z.tuple([z.string(), z.string()])).parse(JSON.parse(stdout));
}

export async function readLiveHead(container: Container, path: string): Promise<string> {
  return (await run(container, ['head', '-c', '1M', `${DOCUMENT_ROOT}/${path}`], { user: WEB_USER })).stdout;
}

/** Each file gets a number for a name, so no path from the container is ever opened here. */
export async function downloadLiveFiles(
  container: Container,
  paths: readonly string[],
  folder: string,
  { signal, onBytes }: { readonly signal: AbortSignal; readonly onBytes: (count: number) => void },
): Promise<Map<string, Download>> {
  const downloads = new Map<string, Download>();
  if (paths.length === 0) return downloads;
  const options = ['--format=pax', '--null', '--verbatim-files-from', '--no-recursion', '--hard-dereference'];
  const running = await startForOutput(container, ['tar', '-C', DOCUMENT_ROOT, ...options, '-cf', '-', '-T', '-'], {
    user: WEB_USER,
  });
  running.stdin.end(paths.map((path) => `./${path}\0`).join(''));
  const wanted = new Set(paths);
  const archive = extract();
  running.stdout.pipe(archive);
  try {
    for await (const entry of archive) {
      const { name, type, mode, size, linkname } = entry.header;
      const [path, linkTarget] = [name.slice('./'.length), type === 'symlink' ? linkname : ''];
      if (!wanted.delete(path) || (type !== 'file' && type !== 'symlink'))
        throw unreadable(`${path} changed meanwhile.`);
      const file = join(folder, String(downloads.size));
      await pipeline(entry, createWriteStream(file), { signal });
      if (type === 'symlink') await writeFile(file, linkTarget);
      downloads.set(path, { kind: kindOf(type === 'symlink', mode), file, sizeBytes: size, linkTarget });
      onBytes(size);
    }
  } finally {
    running.stdin.destroy();
  }
  const { exitCode, stderr } = await running.result();
  if (exitCode !== 0) throw unreadable(stderr);
  return downloads;
}

function fileOf([written, typeAndMode = '', size, target = '', path = '']: readonly string[]): LiveFile {
  const name = Buffer.from(path, 'latin1');
  return {
    path: name.toString(),
    isNameValid: isUtf8(name),
    kind: kindOf(typeAndMode.startsWith('l'), parseInt(typeAndMode.slice(1), 8)),
    sizeBytes: Number(size),
    linkTarget: Buffer.from(target, 'latin1').toString(),
    wasWritten: written === '1',
  };
}

function kindOf(isLink: boolean, mode: number): TreeEntry['kind'] {
  return isLink ? 'link' : mode & 0o100 ? 'executable' : 'file';
}

function unreadable(output: string): StagingError {
  return new StagingError('files-unreadable', "Cannot read the environment's files.", {
    output,
    hint: 'If they were being changed just now, try again. Otherwise check that www-data may read them.',
  });
}
