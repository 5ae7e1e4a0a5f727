/** Where an analytics plugin keeps its id. Keys are at the top of the option's array. */
export interface AnalyticsLayout {
  readonly option: string;
  /** The plugin's entries in `active_plugins`. Empty if it tracks nothing until it has been set up in wp-admin. */
  readonly plugins: readonly string[];
  /** The keys that can hold the id. Each that has an id gets the new one. If none has, the first gets it. */
  readonly idKeys: readonly [string, ...string[]];
  /** The switches to turn on along with an id, if they are off. */
  readonly on: Readonly<Record<string, number | boolean>>;
  /** A stored value with which the plugin prints a tag that takes no GA4 id. */
  readonly outdated?: { readonly key: string; readonly values: readonly number[] };
  readonly off: readonly OffSwitch[];
}

/** Keys that stop a tag from being printed. The option is changed only if it exists. */
export interface OffSwitch {
  readonly option: string;
  /** Whether the option is in a network's `sitemeta` table. */
  readonly network?: true;
  readonly set: Readonly<Record<string, false | ''>>;
}
