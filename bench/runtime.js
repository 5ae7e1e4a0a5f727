import { setTimeout as sleep } from 'node:timers/promises';
import { AS_THE_SITE, docker, withBareRelease } from './support/bare.js';
import { inTurns, median } from './support/measure.js';
import { withSite } from './support/site.js';
import { visit } from './support/visit.js';

const PAGES_IN_A_RUN = 200;

/** The home page from two containers of one release, one of them with a wp-config.php that loads none of our PHP. */
export default function benchmark({ runs }) {
  return withSite('bench-runtime', async (site) => {
    await site.staging('deploy');
    return withBareRelease(site, async (bare) => {
      const [ours, plain] = [await bare.run(8897), await bare.runWithoutRuntime(8896)];
      // The opcode cache looks at a file again after two seconds.
      await sleep(3000);
      await docker('exec', plain.container, 'find', '/srv/gate', '-type', 'f', '-delete');
      const rounds = [];
      for (let run = 0; run <= runs; run++)
        rounds.push(await inTurns(PAGES_IN_A_RUN, { ours: () => page(ours), plain: () => page(plain) }));
      if ((await docker('exec', plain.container, 'ls', '/srv/gate')) !== '')
        throw new Error('The baseline ran our PHP too.');

      // The first round warms them up.
      const [value, baseline] = ['ours', 'plain'].map((side) =>
        median(rounds.slice(1).map((round) => PAGES_IN_A_RUN / round[side].reduce((sum, each) => sum + each))),
      );
      const name = 'throughput with our PHP, against without';
      return [{ name, value, unit: 'pages/s', baseline, ratio: value / baseline, target: 'at least 0.97' }];
    });
  });
}

async function page({ url }) {
  const start = performance.now();
  const answer = await visit(url, AS_THE_SITE);
  if (answer?.status !== 200 || !answer.body.includes('Hello world')) throw new Error(`${url} gave no home page.`);
  return (performance.now() - start) / 1000;
}
