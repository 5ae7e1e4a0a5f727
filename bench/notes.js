import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { inTurns, median } from './support/measure.js';
import { SITE_URL, withSite } from './support/site.js';
import { visit } from './support/visit.js';

const PAGES_IN_A_RUN = 100;
const COUNTER = "<?php add_action('template_redirect', fn () => update_option('views', get_option('views', 0) + 1));";

/** The home page of staging, which notes its writes, and that of production, which does not. Each view writes a row. */
export default function benchmark({ runs }) {
  return withSite('bench-notes', async (site) => {
    await site.commit({ 'site/wp-content/mu-plugins/counter.php': COUNTER });
    for (const environment of ['production', 'staging']) await site.staging('deploy', environment);
    const [, name] = /route: \{ host: "?([\w.-]+)/.exec(await readFile(join(site.directory, 'staging.yml'), 'utf8'));
    const { host, port } = new URL(SITE_URL);
    const pages = { staging: () => page(`${name}:${port}`), production: () => page(host) };
    const rounds = [];
    for (let run = 0; run <= runs; run++) rounds.push(await inTurns(PAGES_IN_A_RUN, pages));

    // The first round warms them up.
    const [value, baseline] = ['staging', 'production'].map((side) =>
      median(rounds.slice(1).map((round) => PAGES_IN_A_RUN / round[side].reduce((sum, each) => sum + each))),
    );
    const measure = "staging's throughput, against production's";
    return [{ name: measure, value, unit: 'pages/s', baseline, ratio: value / baseline, target: 'at least 0.95' }];
  });
}

async function page(host) {
  const start = performance.now();
  const answer = await visit(SITE_URL, { host });
  if (answer?.status !== 200 || !answer.body.includes('Hello world')) throw new Error(`${host} gave no home page.`);
  return (performance.now() - start) / 1000;
}
