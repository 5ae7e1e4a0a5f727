import { withDumpCommands } from './support/dump-commands.js';
import { makeDump } from './support/make-dump.js';
import { compare, inTurns, memory } from './support/measure.js';

/** `db replace` against sed, on a usual dump and on one in which every row matches. */
export default function benchmark({ megabytes, runs }) {
  return withDumpCommands(async ({ dump, sed, replace }) => {
    const results = [];
    for (const everyRowMatches of [false, true]) {
      await makeDump(dump, { megabytes, everyRowMatches });
      const samples = await inTurns(runs, { sed, replace });
      const name = `db replace, ${megabytes} MB${everyRowMatches ? ', every row matches' : ''}`;
      results.push(
        compare(`${name}, against sed`, samples.replace, samples.sed, everyRowMatches ? 'none' : 'ratio at most 3'),
        compare(`${name}, against sed, CPU time`, samples.replace, samples.sed, 'none', 'cpuSeconds'),
        memory(name, samples.replace),
      );
    }
    return results;
  });
}
