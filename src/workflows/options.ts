// What the commands take as flags, and the library as options. The library's users compile against this file, so it
// imports nothing.

interface ChangeOptions {
  /** Who wins where git and the live site changed the same thing. The default is `stop`, and for a rollback `live`. */
  readonly onConflict?: 'stop' | 'git' | 'live';
  /** Goes on although the environment has edits that git lacks. */
  readonly discard?: boolean;
}

interface ReleaseOptions extends ChangeOptions {
  /** Merges the dump's changes into the live data (the default), loads the dump afresh, or leaves the data alone. */
  readonly db?: 'merge' | 'replace' | 'keep';
  /** Refuses a commit that is older than the live release. */
  readonly forwardOnly?: boolean;
}

export interface PlanOptions extends ReleaseOptions {
  /** The branch, tag or commit to deploy. The default is `HEAD`. */
  readonly ref?: string;
  /** Starts a fresh container even when nothing changed. */
  readonly force?: boolean;
}

export interface DeployOptions extends PlanOptions {
  /** Pulls the WordPress image again, to take its newest patch. */
  readonly pull?: boolean;
}

export interface DiffOptions {
  /** Also takes what page views, visitors and booting plugins wrote on an environment other than production. */
  readonly sideEffects?: boolean;
}

export interface PromoteOptions extends ReleaseOptions, DiffOptions {
  /** Pushes the commit before the deploy. */
  readonly push?: boolean;
}

export interface RollbackOptions extends ChangeOptions {
  /** The release to bring back. The default is the one before the live one. */
  readonly to?: number;
  readonly skipHooks?: boolean;
}

export interface SnapshotOptions extends DiffOptions {
  readonly commit?: boolean;
  /** Commits, then pushes. */
  readonly push?: boolean;
}

export interface BackupOptions {
  /** A file, or a folder to make one in, relative to the site's folder. The default is `backups/`. */
  readonly output?: string;
}

export interface RestoreOptions {
  /** The commit whose files to run. The default is the one that ran when the backup was made. */
  readonly ref?: string;
  /** Goes on although the environment's files have edits that git lacks. */
  readonly discard?: boolean;
}

export interface AdoptOptions {
  /** The commit that runs. The default is the last one with the release's files. */
  readonly ref?: string;
  /** The schema with the site's data, where no container is left to name it. */
  readonly schema?: string;
}

export interface QueryOptions {
  /** Queries the data of an earlier release that is still kept. */
  readonly release?: number;
}
