import type { CellEditor, Dump } from '../../formats/sql/dump.js';
import type { Piece } from '../../formats/sql/piece.js';
import { readPieces } from '../../formats/sql/read.js';
import { fromUtf8 } from '../../formats/structured/splice.js';
import { hostOf, siteCellOf } from './network.js';

/** The names of a dump's tables. That of a network's `blogs` table comes with its sites' hosts. */
export type Survey = ReadonlyMap<string, ReadonlySet<string> | undefined>;

// Dumps list tables by name, so a network's `wp_2_…` and `wp_blogs` come early; UpdraftPlus begins with the options.
const NETWORK_TABLE =
  /(?:blogs|blogmeta|_site|sitemeta|\d_(?:actionscheduler_\w+|comment(?:s|meta)|links|options|post(?:s|meta)))$/i;
const BLOGS_TABLE = /blogs$/i;
const BYTES_TO_SHOW_A_NETWORK = 4 << 20;

/** Reads a dump to its end, or until `isEnough` says so on seeing a table, that many bytes in. */
export async function surveyDump(
  dump: Dump,
  signal: AbortSignal | undefined,
  isEnough?: (table: string, readBytes: number, survey: Survey) => boolean,
): Promise<Survey> {
  const survey = new Map<string, Set<string> | undefined>();
  const editor: CellEditor = {
    tables: (name) => BLOGS_TABLE.test(name),
    edit(value, cell) {
      const found = siteCellOf(value.toString('latin1'), cell);
      if (found)
        survey.set(cell.table, (survey.get(cell.table) ?? new Set<string>()).add(fromUtf8(hostOf(found.site))));
      return undefined;
    },
  };
  let readBytes = 0;
  for await (const pieces of readPieces(dump, { editor, signal })) {
    for (const piece of pieces) {
      readBytes += piece.bytes.length;
      const table = tableOf(piece);
      if (table === undefined) continue;
      if (!survey.has(table)) survey.set(table, undefined);
      if (isEnough?.(table, readBytes, survey)) return survey;
    }
  }
  return survey;
}

/** The hosts in a network's `blogs` table. A dump that shows no sign of a network early on is read no further. */
export async function findSubsites(dump: Dump, signal: AbortSignal): Promise<string[]> {
  let isNetwork = false;
  let blogs: string | undefined;
  const survey = await surveyDump(dump, signal, (table, readBytes, sofar) => {
    isNetwork ||= NETWORK_TABLE.test(table);
    if (sofar.get(table) !== undefined) blogs = table;
    return isNetwork ? blogs !== undefined && !BLOGS_TABLE.test(table) : readBytes > BYTES_TO_SHOW_A_NETWORK;
  });
  return [...survey.values()].flatMap((hosts) => [...(hosts ?? [])]);
}

function tableOf(piece: Piece): string | undefined {
  if (piece.kind === 'rows') return piece.insert.table.name;
  return piece.kind === 'statement' && piece.change?.kind === 'create' ? piece.change.table.name : undefined;
}
