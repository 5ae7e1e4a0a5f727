import { join } from 'node:path';
import { dumpTask, withDumpCommands } from './support/dump-commands.js';
import { startServer } from './support/import-server.js';
import { makeDump } from './support/make-dump.js';
import { compare, inTurns, memory } from './support/measure.js';

/** Importing a dump, and the same as a dump folder, against the stock client in the same container. */
export default function benchmark({ megabytes, runs }) {
  return withDumpCommands(async ({ directory, dump }) => {
    await makeDump(dump, { megabytes });
    const written = await dumpTask('write', dump, join(directory, 'database'));
    const server = await startServer();
    const { stock, file, folder } = await inTurns(runs, {
      stock: () => server.stockImport(dump),
      file: () => server.ourImport(dump),
      folder: () => server.ourImport(join(directory, 'database')),
    }).finally(server.stop);
    const counts = new Set([...stock, ...file, ...folder].map(({ rows }) => rows));
    if (counts.size !== 1) throw new Error(`The imports loaded different numbers of rows: ${[...counts].join(', ')}.`);

    const size = `${megabytes} MB`;
    return [
      compare(`import, ${size}, against the stock client`, file, stock, 'ratio at most 1.2'),
      compare('import, the same as a dump folder', folder, stock, 'ratio at most 1.2'),
      memory(`import, ${size}`, file),
      memory('import, the same as a dump folder', folder),
      { name: `write a dump folder, ${size}`, value: written.seconds, unit: 's', target: 'none' },
      memory(`write a dump folder, ${size}`, [written]),
    ];
  });
}
