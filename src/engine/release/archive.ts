import { posix } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { type Pack, pack } from 'tar-stream';
import { UsageError } from '../../core/errors.js';
import { abbreviateList } from '../../core/words.js';
import type { Blob } from '../../site/blobs.js';
import type { TreeFile } from '../../site/tree.js';
import { placeInImage, WEB_USER_ID } from './layout.js';
import type { TreeEntry } from './manifest.js';

export interface RootFile {
  readonly path: string;
  readonly content: Buffer | string;
}

/** In an image's layer, `.wh.NAME` is a whiteout: it says that NAME was deleted. The format has no way to escape it. */
export function refuseWhiteouts(files: readonly TreeEntry[]): void {
  const paths = files.flatMap(({ path }) => (/(^|\/)\.wh\./.test(path) ? `site/${path}` : []));
  if (paths.length === 0) return;
  throw new UsageError(
    'reserved-name',
    `A Docker image cannot hold a file or folder whose name starts with ".wh.": ${abbreviateList(paths)}.`,
    { hint: 'Rename or remove each, commit, and deploy again.' },
  );
}

/** A tar, to be unpacked at `/`, of the site's files, owned by the web user, and of ours, owned by root. */
export function releaseArchive(
  blobs: AsyncIterable<Blob<TreeFile>>,
  rootFiles: readonly RootFile[],
  onBytes: (count: number) => void,
): Readable {
  const archive = pack();
  const output = Readable.from(archive, { objectMode: false });
  addSiteFiles(archive, blobs, onBytes).then(
    () => {
      for (const { path, content } of rootFiles) archive.entry({ name: path.slice(1), mode: 0o644 }, content);
      archive.finalize();
    },
    (error: unknown) => output.destroy(error instanceof Error ? error : new Error(String(error))),
  );
  return output;
}

async function addSiteFiles(
  archive: Pack,
  blobs: AsyncIterable<Blob<TreeFile>>,
  onBytes: (count: number) => void,
): Promise<void> {
  const owner = { uid: WEB_USER_ID, gid: WEB_USER_ID };
  const folders = new Set(['srv', 'srv/site', 'srv/uploads']);
  // Docker gives root the folders that an archive does not list.
  const addFolder = (name: string): void => {
    if (folders.has(name)) return;
    addFolder(posix.dirname(name));
    folders.add(name);
    archive.entry({ name, type: 'directory', mode: 0o755, ...owner });
  };

  for await (const { file, content } of blobs) {
    const name = `srv/${placeInImage(file.path)}`;
    addFolder(posix.dirname(name));
    if (file.kind === 'link') {
      archive.entry({ name, type: 'symlink', linkname: await text(content), ...owner });
    } else {
      const mode = file.kind === 'executable' ? 0o755 : 0o644;
      await pipeline(counted(content, onBytes), archive.entry({ name, mode, size: file.sizeBytes, ...owner }));
    }
  }
}

async function* counted(chunks: AsyncIterable<Buffer>, onBytes: (count: number) => void): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    onBytes(chunk.length);
    yield chunk;
  }
}
