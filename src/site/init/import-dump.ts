import type { Reporter } from '../../core/reporter.js';
import { count } from '../../core/words.js';
import { writeDumpFolder } from '../../formats/dump-folder/write.js';
import type { Dump } from '../../formats/sql/dump.js';
import { inspectDump, type InspectOptions, type SiteFacts } from '../../wordpress/inspect.js';
import { moveSite } from '../../wordpress/replace/move-site.js';

export interface DumpImport extends InspectOptions {
  /** The site's new URL. */
  readonly url: string;
  readonly reporter: Reporter;
  readonly signal: AbortSignal;
}

export interface ImportedDump {
  readonly facts: SiteFacts;
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
}

/** Writes `dump` into the folder `database`, moved from its own URL to the site's. */
export async function importDump(dump: Dump, database: string, options: DumpImport): Promise<ImportedDump> {
  const { url, reporter, signal } = options;
  const facts = await reporter.step('Read the dump', async (step) => {
    const found = await inspectDump(dump, options);
    step.detail(`table prefix ${found.tablePrefix}${found.network ? ', a network' : ''}`);
    return found;
  });

  const own = [...new Set([facts.home, facts.siteUrl].flatMap((address) => address?.replace(/\/+$/, '') ?? []))];
  // A site that stays where it is keeps every byte, its old `http:` links included.
  const from = own.filter((address) => address !== url);
  const editor =
    from.length > 0 ? moveSite({ from, to: url, linksOnly: false, network: facts.network?.hosts }) : undefined;

  const { notes } = await reporter.step('Write database/', (step) =>
    writeDumpFolder(dump, database, { editor, signal, onProgress: step.progress }),
  );
  if (editor === undefined) return { facts, notes, warnings: [] };
  const { replacements } = editor.findings;
  const moved = `Moved ${from.join(' and ')} to ${url} in ${count(replacements, 'place')}.`;
  return { facts, notes: [moved, ...notes], warnings: editor.findings.warnings() };
}
