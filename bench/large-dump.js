import { withDumpCommands } from './support/dump-commands.js';
import { startServer } from './support/import-server.js';
import { makeDump } from './support/make-dump.js';
import { compare, inTurns, memory } from './support/measure.js';

/** How the memory and time of a replace, a rewrite and an import grow at ten times the size. Each runs once. */
export default function benchmark({ megabytes }) {
  return withDumpCommands(async ({ dump, replace, rewrite }) => {
    const server = await startServer();
    const commands = { 'db replace': replace, 'db rewrite': rewrite, import: () => server.ourImport(dump) };
    const run = (size) => makeDump(dump, { megabytes: size }).then(() => inTurns(1, commands));
    try {
      const [small, large] = [await run(megabytes), await run(megabytes * 10)];
      const [size, largeSize] = [`${megabytes} MB`, `${megabytes * 10} MB`];
      return Object.keys(commands).flatMap((name) => {
        const growth = `${name}, ${largeSize}, against ${size}`;
        return [
          memory(`${name}, ${size}`, small[name]),
          memory(`${name}, ${largeSize}`, large[name]),
          compare(growth, large[name], small[name], 'ratio about 10 or less'),
          compare(`${growth}, CPU time`, large[name], small[name], 'ratio about 10 or less', 'cpuSeconds'),
        ];
      });
    } finally {
      await server.stop();
    }
  });
}
