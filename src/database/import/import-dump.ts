import type { Connection } from 'mysql2/promise';
import type { Dump } from '../../formats/sql/dump.js';
import { PortabilityFilter } from '../../formats/sql/portable.js';
import { type ReadOptions, readSegments } from '../../formats/sql/read.js';
import { statementSql } from '../../formats/sql/statement-text.js';
import { Dialect } from './dialect.js';
import { BatchSender, insertsOf } from './sender.js';
import { BinaryConnection } from './binary-connection.js';

export interface ImportResult {
  /** Sentences for the user about what was not loaded as written. */
  readonly notes: string[];
}

// WordPress turns these off for its own session, so its tables hold values that they refuse.
const STRICT_MODES = /^(?:NO_ZERO_DATE|NO_ZERO_IN_DATE|STRICT_TRANS_TABLES|STRICT_ALL_TABLES|TRADITIONAL)$/;
// The reader assumes that these are off until the dump says otherwise.
const QUOTING_MODES = /^(?:NO_BACKSLASH_ESCAPES|ANSI_QUOTES|ANSI)$/;

/** Loads a dump into the connection's current schema. The connection is fit only for closing afterwards. */
export async function importDump(connection: Connection, dump: Dump, options: ReadOptions = {}): Promise<ImportResult> {
  const server = new BinaryConnection(connection, options.signal);
  const [modes = '', version = ''] = await server.row('SELECT @@sql_mode, @@version');
  const relaxed = modes.split(',').filter((mode) => !STRICT_MODES.test(mode) && !QUOTING_MODES.test(mode));
  await server.run(`SET NAMES utf8mb4; SET sql_mode = '${relaxed.join(',')}'`);

  // Rows that leave their ids out may count on getting 1, 2, 3.
  await server.run('SET auto_increment_increment = 1, auto_increment_offset = 1');

  const portable = new PortabilityFilter();
  const dialect = new Dialect(server, version);
  const sender = new BatchSender(server);
  try {
    for await (const segments of readSegments(dump, { ...options, keepsInsertsWhole: true })) {
      for (const original of segments) {
        const segment = portable.adapt(original);
        if (segment?.kind === 'rows') for (const insert of insertsOf(segment)) await sender.add(insert);
        else if (segment) await sender.add({ segment, sql: statementSql(await dialect.adapt(segment)) });
      }
    }
    const serverNotes = await sender.finish();
    return { notes: [...portable.notes, ...dialect.notes, ...serverNotes] };
  } finally {
    await sender.settle();
  }
}
