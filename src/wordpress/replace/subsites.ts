import type { CellEditor, Dump } from '../../formats/sql/dump.js';
import { readPieces } from '../../formats/sql/read.js';
import { fromUtf8 } from '../../formats/structured/splice.js';
import { hostOf, siteCellOf } from './network.js';

// Dumps list tables by name, so a network's `wp_2_…` and `wp_blogs` come early; UpdraftPlus begins with the options.
const NETWORK_TABLE =
  /(?:blogs|blogmeta|_site|sitemeta|\d_(?:actionscheduler_\w+|comment(?:s|meta)|links|options|post(?:s|meta)))$/i;
const BYTES_TO_SHOW_A_NETWORK = 4 << 20;

/** The hosts in a network's `blogs` table. A dump that shows no sign of a network early on is read no further. */
export async function findSubsites(dump: Dump, signal: AbortSignal): Promise<string[]> {
  const hosts = new Set<string>();
  const editor: CellEditor = {
    tables: (name) => /blogs$/i.test(name),
    edit(value, cell) {
      const found = siteCellOf(value.toString('latin1'), cell);
      if (found !== undefined) hosts.add(fromUtf8(hostOf(found.site)));
      return undefined;
    },
  };
  let isNetwork = false;
  let readBytes = 0;
  for await (const pieces of readPieces(dump, { editor, signal })) {
    for (const piece of pieces) {
      readBytes += piece.bytes.length;
      const created = piece.kind === 'statement' && piece.change?.kind === 'create' ? piece.change.table : undefined;
      const table = (piece.kind === 'rows' ? piece.insert.table : created)?.name;
      if (table === undefined) continue;
      if (hosts.size > 0 && !/blogs$/i.test(table)) return [...hosts];
      isNetwork ||= NETWORK_TABLE.test(table);
    }
    if (!isNetwork && readBytes > BYTES_TO_SHOW_A_NETWORK) break;
  }
  return [...hosts];
}
