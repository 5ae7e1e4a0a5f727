import { buffer } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import type { Container } from 'dockerode';
import { extract } from 'tar-stream';
import * as z from 'zod';
import { NOT_FOUND, unless } from '../responses.js';

const entrySchema = z.object({ path: z.string(), kind: z.enum(['file', 'executable', 'link']), blob: z.string() });
const layerSchema = z.object({ written: z.array(entrySchema), removed: z.array(z.string()) });

export type TreeEntry = Readonly<z.infer<typeof entrySchema>>;

/** The files of `site/` that a release holds, by path. It lives in the image, so no old commit is needed to read it. */
export type Manifest = ReadonlyMap<string, TreeEntry>;

export interface FileChanges<File extends TreeEntry> {
  readonly written: readonly File[];
  readonly removed: readonly string[];
}

const FOLDER = '/var/lib/staging/manifest';

export function compareFiles<File extends TreeEntry>(before: Manifest, files: readonly File[]): FileChanges<File> {
  const paths = new Set(files.map(({ path }) => path));
  return {
    written: files.filter(({ path, kind, blob }) => before.get(path)?.blob !== blob || before.get(path)?.kind !== kind),
    removed: [...before.keys()].filter((path) => !paths.has(path)),
  };
}

/** Each layer of the image lists only its own changes, so a small change sends a small list. */
export function manifestLayer(depth: number, changes: FileChanges<TreeEntry>): { path: string; content: Buffer } {
  return {
    path: `${FOLDER}/${String(depth).padStart(4, '0')}.json.gz`,
    content: gzipSync(JSON.stringify(layerSchema.parse(changes))),
  };
}

/** `undefined` when the container is gone. */
export async function readManifest(container: Container): Promise<Manifest | undefined> {
  const archive = await unless([NOT_FOUND], container.getArchive({ path: FOLDER }));
  if (!archive) return undefined;
  const layers = new Map<string, Buffer>();
  for await (const entry of extract().end(await buffer(archive))) {
    const content = await buffer(entry);
    if (entry.header.type === 'file') layers.set(entry.header.name, content);
  }

  const manifest = new Map<string, TreeEntry>();
  for (const [, content] of [...layers].sort(([a], [b]) => a.localeCompare(b))) {
    const { written, removed } = layerSchema.parse(JSON.parse(gunzipSync(content).toString()));
    for (const path of removed) manifest.delete(path);
    for (const entry of written) manifest.set(entry.path, entry);
  }
  return manifest;
}
