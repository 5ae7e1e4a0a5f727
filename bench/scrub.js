import { join } from 'node:path';
import { withDumpCommands } from './support/dump-commands.js';
import { makeDump } from './support/make-dump.js';
import { measureCli, memory } from './support/measure.js';

/** `init --from-sql`, which scrubs every row, at a tenth of the size and at the whole. */
export default function benchmark({ megabytes }) {
  return withDumpCommands(async ({ directory, dump }) => {
    const results = [];
    for (const size of [megabytes / 10, megabytes]) {
      await makeDump(dump, { megabytes: size });
      const sample = await measureCli(['-C', join(directory, `site-${size}`), 'init', '--from-sql', dump]);
      const name = `init --from-sql, ${size} MB`;
      results.push({ name: `${name}, CPU time`, value: sample.cpuSeconds, unit: 's' }, memory(name, [sample]));
    }
    return results;
  });
}
