import { join } from 'node:path';
import type { VersionedFile } from '../../changeset/changed-files.js';
import type { Identity, Row } from '../../changeset/changeset.js';
import { StagingError } from '../../core/errors.js';
import { makeScratch, type Scratch } from '../../core/scratch.js';
import { abbreviateList, count } from '../../core/words.js';
import type { Manifest, TreeEntry } from '../../engine/release/manifest.js';
import type { Live } from '../../engine/state/record.js';
import { type Base, findBase, movedBy } from '../../environment/base.js';
import type { Deployed } from '../../environment/deployed.js';
import type { Environment } from '../../environment/environment.js';
import { fileDump } from '../../formats/sql/open.js';
import type { GitCommit } from '../../site/commit.js';
import { committedDump } from '../../site/committed-dump.js';
import { LOCAL, PRODUCTION } from '../../site/config/environment-rules.js';
import { GitObjects } from '../../site/snapshot/objects.js';
import { listTree } from '../../site/tree.js';
import { scrub } from '../../wordpress/diff/secrets.js';
import { oneLine } from '../../wordpress/diff/shown.js';
import { uploadPatterns } from '../../wordpress/recipes/all.js';
import { Summary } from '../../wordpress/snapshot/summary.js';
import type { DiffOptions } from '../options.js';
import { type DataEdits, findDataEdits } from './data.js';
import { type FileEdit, findFileEdits } from './files.js';

export interface FilesOptions {
  readonly withUploads: boolean;
  /** The commit's files, where the caller has them already. */
  readonly headFiles?: readonly TreeEntry[];
}

export interface ComparedData extends DataEdits {
  readonly baseDump: readonly VersionedFile[];
  readonly headDump: readonly VersionedFile[];
  readonly definitions: Base['definitions'];
}

/** Compares an environment with a commit. It changes neither, and disposing of it removes its temporary files. */
export class Comparison implements AsyncDisposable {
  readonly environment: Environment;
  readonly live: Live;
  readonly summary: Summary;
  /** A line for each thing that the environment and git changed in different ways. */
  readonly clashes: string[] = [];

  private constructor(
    readonly deployed: Deployed,
    readonly head: GitCommit,
    readonly base: Base,
    readonly objects: GitObjects,
    readonly scratch: Scratch,
  ) {
    this.environment = deployed.environment;
    this.live = deployed.live;
    this.summary = new Summary(deployed.live.data.tablePrefix);
  }

  /** `history` is where a snapshot has to be committed in order to count. */
  static async open(deployed: Deployed, head: GitCommit, history = head.id): Promise<Comparison> {
    const objects = await GitObjects.open(deployed.environment.config.directory);
    const base = await findBase(objects, deployed.live, history);
    return new Comparison(deployed, head, base, objects, await makeScratch('staging-snapshot-'));
  }

  /** A snapshot adds the environment's edits to the commit, which makes sense only where that has what was deployed. */
  checkHistory(): void {
    const { environment, live } = this;
    // local's dump need never have been committed.
    if (this.base.isInHistory || environment.name === LOCAL) return;
    const commit = live.commit.slice(0, 7);
    throw new StagingError(
      'unrelated-history',
      `What ${environment.name} was deployed from is not in this branch's history.`,
      {
        hint: `It runs ${commit}. Check out or merge the branch that has it; in a shallow clone, run "git fetch --unshallow".`,
      },
    );
  }

  async files({ withUploads, ...known }: FilesOptions): Promise<FileEdit[]> {
    const { head, base, objects } = this;
    const { id, config } = this.environment;
    const { release } = this.deployed;
    // local's files are the working tree itself.
    if (id.environment === LOCAL) return [];
    const [listed, manifest, headFiles] = await Promise.all([
      release.listFiles({ withUploads }),
      release.manifest(),
      known.headFiles ?? listTree(config.directory, head.siteTree, 'site'),
    ]);
    const edits = await findFileEdits({
      directory: config.directory,
      release,
      listed,
      manifest,
      base: base.site === head.siteTree ? headFiles : await this.#baseFiles(manifest),
      head: headFiles,
      algorithm: head.id.length === 40 ? 'sha1' : 'sha256',
      ignore: [
        ...uploadPatterns('generatedUploads', config.data),
        ...(this.#hasVisitorsData ? uploadPatterns('privateUploads', config.data) : []),
        ...config.snapshot.ignore,
      ],
      deletedUploads: withUploads ? await objects.deletedIn(head.id, 'site/wp-content/uploads') : undefined,
    });

    const lacking = edits.filter(({ inGit }) => inGit !== 'same');
    const before = new Set(headFiles.map(({ path }) => path));
    const after = new Set(before);
    for (const edit of lacking) after[edit.live ? 'add' : 'delete'](edit.path);
    this.summary.files(
      lacking.map(({ path }) => path),
      before,
      after,
    );
    for (const { path, inGit } of edits) if (inGit === 'clashing') this.clashes.push(`site/${path}`);
    return edits;
  }

  async data({ sideEffects }: Pick<DiffOptions, 'sideEffects'> = {}): Promise<ComparedData> {
    const { live, head, base, scratch, summary } = this;
    const { config, signal } = this.environment;
    const targets = live.fieldTargets ?? [];
    const path = join(scratch.path, 'live.sql.gz');
    const definitions = await this.deployed.database.exportWithDefinitions(live.data.schema, { path, signal });
    const isNoted = !sideEffects && this.environment.name !== PRODUCTION;
    const notes = isNoted ? await this.deployed.database.notes(live.data.schema) : undefined;
    const headDump = await committedDump(config.directory, head);
    const hasMoved = (headDump.length > 0 ? head.databaseTree : undefined) !== base.database;
    const baseDump = hasMoved ? await committedDump(config.directory, { databaseTree: base.database }) : headDump;
    const edits = await findDataEdits({
      base: baseDump,
      head: hasMoved ? headDump : undefined,
      live: fileDump(path, "the environment's dump"),
      definitions: { base: base.definitions, live: definitions },
      gitUrl: movedBy(config, live).from,
      liveUrl: movedBy(config, live).to,
      targets,
      tableNames: Object.keys(definitions),
      rules: config.data,
      isProduction: this.#hasVisitorsData,
      adminLogins: targets.flatMap(({ key }) => key['user_login'] ?? []),
      tablePrefix: live.data.tablePrefix,
      notes,
      summary,
      scratch: scratch.path,
      signal,
    });
    for (const { table, identity, row, columns } of edits.clashes) {
      const where = row ? nameChangedRow(table, identity, row) : `the table ${table}`;
      this.clashes.push(columns.length > 0 ? `${where}: ${columns.join(', ')}` : where);
    }
    return { ...edits, baseDump, headDump, definitions };
  }

  /** Passes on what the user should know of a comparison of the data. */
  report({ warnings, heldBack }: DataEdits): void {
    const { name, reporter } = this.environment;
    for (const warning of warnings) reporter.warn(warning);
    const tables = [...heldBack].filter(([, rows]) => rows > 0);
    if (tables.length === 0) return;
    const rows = count(
      tables.reduce((sum, [, each]) => sum + each, 0),
      'row',
    );
    reporter.info(
      `Left on ${name}, as no edit wrote them: ${rows} of ${abbreviateList(tables.map(([table]) => oneLine(table)))}. --side-effects takes them too.`,
    );
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.scratch[Symbol.asyncDispose]();
  }

  get #hasVisitorsData(): boolean {
    const { environment, live } = this;
    return environment.name === PRODUCTION || live.data.fromProduction === true;
  }

  /** What was deployed is listed in its image, so that needs no commit. */
  async #baseFiles(manifest: Manifest | undefined): Promise<TreeEntry[]> {
    if (this.base.site !== this.live.image.tree)
      return listTree(this.environment.config.directory, this.base.site, 'site');
    return [...(manifest?.values() ?? [])];
  }
}

function nameChangedRow(table: string, { key }: Identity, row: Row): string {
  const parts = key.map((column) => `${column}=${String(row.get(column)).slice(0, 100)}`);
  const title = row.get('post_title')?.toString().slice(0, 100);
  return scrub([table, ...parts, ...(title ? [`"${title}"`] : [])].join(' ').replace(/\p{C}/gu, '?')).text;
}
