import type { DataRules } from '../merge/live-data.js';
import type { ColumnRule } from '../presets/live.js';

/** The site's own additions to the presets. A column of `*` stands for all of them. */
export interface PersonalRules {
  readonly personal: readonly ColumnRule[];
  /** Goes into git as it is, whatever the presets and the guesses say. */
  readonly public: readonly ColumnRule[];
}

export interface ScrubSettings {
  readonly tablePrefix: string;
  /** All of the dump's. */
  readonly tableNames: readonly string[];
  readonly rules: DataRules & PersonalRules;
  /** Only production's data is faked. That of the others loses its live-only rows, and no more. */
  readonly isProduction: boolean;
  /** The logins that fields name, which count as staff whatever their role. */
  readonly adminLogins: readonly string[];
}

export const NO_RULES: ScrubSettings['rules'] = { liveOnly: [], fromGit: [], personal: [], public: [] };
