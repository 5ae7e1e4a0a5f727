import type { VersionedFile } from '../../changeset/changed-files.js';
import type { DumpChanges } from '../../changeset/deploy/from-dumps.js';
import type { OnConflict } from '../../changeset/merge/types.js';
import type { BaseImage, Live, ReleaseData, ReleaseImage } from '../../engine/state/record.js';
import type { EnvironmentSecrets } from '../../engine/state/secrets.js';
import type { Dump } from '../../formats/sql/dump.js';
import type { GitCommit } from '../../site/commit.js';
import type { PrivateFile } from '../../site/init/first-deploy.js';
import type { TreeFile } from '../../site/tree.js';
import type { Notes } from '../../wordpress/snapshot/notes.js';
import type { Base } from '../base.js';
import type { Settings } from '../settings.js';
import type { StartingPoint } from './starting-point.js';

/** All that a rollout needs in order to make a new release live. Deploy, rollback and restore each make their own. */
export interface Plan<Code extends CodePlan = CodePlan, Data extends DataPlan = DataPlan> {
  readonly start: StartingPoint;
  readonly settings: Settings;
  readonly commit: Pick<GitCommit, 'id' | 'subject'>;
  readonly code: Code;
  readonly data: Data;
}

/** Where the release's files come from. */
export type CodePlan = NewImage | EarlierImage;

/** What happens to the database. The `kind` is what `--json` and the history of releases call it. */
export type DataPlan = FreshData | LiveSchemaData;

/** The release gets a schema of its own, which no visitor has used. */
export type FreshData = InstallData | ReplaceData;

/** The release takes over a schema that visitors have used. */
export type LiveSchemaData = KeepData | MergeData | RollbackData;

export interface NewImage {
  readonly kind: 'build';
  /** The git tree of `site/`, or empty where there is none. */
  readonly tree: string;
  readonly files: readonly TreeFile[];
  /** `undefined` where the WordPress image has yet to be pulled. */
  readonly base: BaseImage | undefined;
  /** For production's first deploy: the uploads that `init` kept out of git. No image gets them. */
  readonly privateFiles: readonly PrivateFile[];
}

export interface EarlierImage {
  readonly kind: 'rollback';
  /** The release that is brought back. */
  readonly release: number;
  readonly image: ReleaseImage;
}

export interface InstallData {
  readonly kind: 'install';
}

export interface ReplaceData extends Pick<Live, 'definitions' | 'fieldTargets'>, Pick<ReleaseData, 'fromProduction'> {
  readonly kind: 'replace';
  /** `init` is the whole dump that `staging init` kept out of git. */
  readonly origin: 'git' | 'init' | 'backup';
  readonly dump: Dump;
  /** The address that the dump's links have. */
  readonly url: string;
  /** The git tree of the `database/` that the dump last agreed with, which becomes the base. */
  readonly tree: string | null;
  /** The salts that plugins encrypted its values with, for an environment that has none yet. */
  readonly salts?: EnvironmentSecrets['salts'];
}

export interface KeepData {
  readonly kind: 'keep';
  readonly kept: ReleaseData;
}

export interface MergeData {
  readonly kind: 'merge';
  /** The live data, with the base that it has afterwards. */
  readonly kept: ReleaseData;
  readonly base: Base;
  readonly baseDump: readonly VersionedFile[];
  readonly fromGit: DumpChanges;
  /** If not, rows that a pull brought into the base look as if the commit had deleted them. */
  readonly descendsFromBase: boolean;
  /** For a promote, the notes of the environment on which the edits were made. */
  readonly promotedNotes: Notes | undefined;
  readonly onConflict: OnConflict;
}

export interface RollbackData {
  readonly kind: 'rollback';
  /** The earlier release's data, with the base that it has afterwards. */
  readonly kept: ReleaseData;
  /** The base until now. `undefined` where the rollback does not move it. */
  readonly base: Base | undefined;
  /** The releases whose changesets to undo, oldest first. */
  readonly undone: readonly number[];
  readonly onConflict: OnConflict;
}

export function isFresh(data: DataPlan): data is FreshData {
  return data.kind === 'install' || data.kind === 'replace';
}

/** The base that the release leaves behind, if it moves the base of data that it takes over. */
export function formerBaseOf(data: DataPlan): Base | undefined {
  return data.kind === 'merge' || data.kind === 'rollback' ? data.base : undefined;
}
