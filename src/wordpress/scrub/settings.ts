import type { DataRules } from '../merge/live-data.js';
import type { ColumnRule } from '../recipes/recipe.js';

/** The site's own additions to the recipes. The column `*` means all columns. */
export interface PersonalRules {
  readonly personal: readonly ColumnRule[];
  /** Values that go into git unchanged, whatever the recipes and the guesses say. */
  readonly public: readonly ColumnRule[];
}

export interface ScrubSettings {
  readonly tablePrefix: string;
  /** The names of all the dump's tables. */
  readonly tableNames: readonly string[];
  readonly rules: DataRules & PersonalRules;
  /** Whether the data is production's, which alone is faked. Other environments only lose their live-only rows. */
  readonly isProduction: boolean;
  /** The logins that fields name, which count as staff whatever their role. */
  readonly adminLogins: readonly string[];
}

export const NO_RULES: ScrubSettings['rules'] = { liveOnly: [], fromGit: [], personal: [], public: [] };
