import type { Container } from 'dockerode';
import { StagingError } from '../../core/errors.js';
import { uploadPath } from '../../engine/release/layout.js';
import { hashLiveFiles, listLiveFiles, type LiveFile } from '../../engine/release/live-files.js';
import { type Manifest, readManifest, type TreeEntry } from '../../engine/release/manifest.js';
import { lfsPaths } from '../../site/lfs.js';
import { dangerOf, leftOutBy } from '../../site/snapshot/file-rules.js';
import type { Entry } from '../../site/snapshot/objects.js';

import { NEVER_SHIPPED } from '../deploy/input.js';

export interface Candidate extends Omit<LiveFile, 'wasWritten'> {
  readonly isInLfs: boolean;
}

/** A file that the environment has changed since the base. */
export interface FileEdit {
  readonly path: string;
  /** `undefined` for one that was deleted. */
  readonly live: (Candidate & Entry) | undefined;
  /** Whether git has the same change, or another one. */
  readonly inGit: 'lacking' | 'same' | 'clashing';
}

export interface FilesRequest {
  readonly directory: string;
  readonly container: Container;
  readonly base: readonly TreeEntry[];
  readonly head: readonly TreeEntry[];
  /** That of the repository's ids. */
  readonly algorithm: 'sha1' | 'sha256';
  readonly ignore: readonly string[];
  /** Left out, uploads are not looked at. They outlive releases, so one that git deleted is still there. */
  readonly deletedUploads?: ReadonlySet<string>;
  readonly signal: AbortSignal;
}

/** Finds the edits without fetching a file. */
export async function findFileEdits(request: FilesRequest): Promise<FileEdit[]> {
  const { container, algorithm, deletedUploads, signal } = request;
  const [base, head] = [byPath(request.base), byPath(request.head)];
  const [listed, manifest] = await Promise.all([listLiveFiles(container, !!deletedUploads), readManifest(container)]);
  const isLeftOut = leftOutBy(request.ignore);
  const counts = async (path: string): Promise<boolean> =>
    !NEVER_SHIPPED.includes(path) &&
    (deletedUploads !== undefined || uploadPath(path) === undefined) &&
    !(await isLeftOut(path, base.has(path)));

  const suspects: LiveFile[] = [];
  for (const file of listed) {
    if (!isAsReleased(file, base, manifest) && (await counts(file.path))) suspects.push(file);
  }
  const inLfs = await lfsPaths(
    request.directory,
    suspects.filter(({ path }) => !dangerOf(path, undefined)).map(({ path }) => `site/${path}`),
  );
  const candidates = suspects.map((file) => ({
    ...file,
    isInLfs: file.kind !== 'link' && inLfs.has(`site/${file.path}`),
  }));
  const ids = await hashLiveFiles(
    container,
    candidates.map(({ path, isInLfs }) => ({ path, isInLfs })),
    algorithm,
    signal,
  );
  const changed = candidates.flatMap((file, at) => {
    const [blob = '', imageBlob] = ids[at] ?? [];
    const old = base.get(file.path);
    const isKnown = old
      ? isSame(old, { ...file, blob })
      : blob === imageBlob || deletedUploads?.has(`${blob} site/${file.path}`);
    // A file with no id has gone since the listing, unless its name could not be passed on.
    return isKnown || (blob === '' && file.isNameValid) ? [] : { path: file.path, live: { ...file, blob } };
  });

  const present = new Set(listed.map(({ path }) => path));
  const deleted: Omit<FileEdit, 'inGit'>[] = [];
  for (const path of base.keys())
    if (!present.has(path) && (await counts(path))) deleted.push({ path, live: undefined });

  const edits = [...changed, ...deleted].sort((a, b) => (a.path < b.path ? -1 : 1));
  const headFolders = new Set(
    request.head.filter(({ path }) => !base.has(path)).flatMap(({ path }) => foldersOf(path)),
  );
  return edits.map(({ path, live }) => {
    const isFree =
      isSame(head.get(path), base.get(path)) &&
      // A file cannot stand where git has since put a folder, or below a file.
      !(
        live &&
        (headFolders.has(path) ||
          foldersOf(path).some((folder) => head.has(folder) && !isSame(head.get(folder), base.get(folder))))
      );
    return { path, live, inGit: isSame(head.get(path), live) ? 'same' : isFree ? 'lacking' : 'clashing' };
  });
}

/** Throws one error that names every file that must not enter the repository. */
export function refuseDangers(environment: string, files: readonly Candidate[]): void {
  const dangers = files.flatMap((file) => {
    const danger = dangerIn(file);
    const named = danger?.includes('git repository') ? file.path.replace(/(\.git)\/.*/is, '$1') : file.path;
    return danger === undefined ? [] : `site/${named.replace(/\p{Cc}/gu, '?')} ${danger}.`;
  });
  if (dangers.length === 0) return;
  throw new StagingError('unsafe-files', `${environment} has files that cannot go into git.`, {
    output: [...new Set(dangers)].slice(0, 20).join('\n'),
    hint: `Remove them ("staging exec ${environment} -- rm ..."), or list them under snapshot.ignore in staging.yml. Nothing has changed.`,
  });
}

const GITHUB_LIMIT_BYTES = 100 * 1024 * 1024;

function dangerIn({ path, kind, linkTarget, isNameValid, sizeBytes, isInLfs }: Candidate): string | undefined {
  if (!isNameValid) return 'has a name that is not UTF-8';
  if (sizeBytes > GITHUB_LIMIT_BYTES && !isInLfs)
    return 'is larger than the 100 MiB that GitHub accepts outside Git LFS';
  return dangerOf(path, kind === 'link' ? linkTarget : undefined);
}

function isAsReleased({ path, wasWritten }: LiveFile, base: Manifest, manifest: Manifest | undefined): boolean {
  return !wasWritten && uploadPath(path) === undefined && isSame(manifest?.get(path), base.get(path));
}

function isSame(a: Entry | undefined, b: Entry | undefined): boolean {
  return a?.blob === b?.blob && a?.kind === b?.kind;
}

function byPath(files: readonly TreeEntry[]): Map<string, TreeEntry> {
  return new Map(files.map((file) => [file.path, file]));
}

function foldersOf(path: string): string[] {
  return [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index));
}
