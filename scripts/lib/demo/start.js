// Runs inside `scripts/engine run`.
import { setTimeout as sleep } from 'node:timers/promises';
import colors from 'picocolors';
import { startLoad } from '../../../test/support/load.js';
import { explainFailure } from './explain-failure.js';
import { claimPort } from './port.js';
import { commitExample, createSite, directory, readPassword, removeSite, staging, writePosts } from './site.js';

const VISITORS = 16;
const LOAD_BEFORE_AND_AFTER_MS = 1500;

await demo().catch(explainFailure);

async function demo() {
  heading(`1. Make a site in ${directory}`);
  await removeSite();
  const port = await claimPort();
  const urls = { production: `http://localhost:${port}`, staging: `http://staging.localhost:${port}` };
  show(`init --url ${urls.production}`);
  await createSite(urls.production);

  heading('2. Deploy production and staging');
  for (const environment of Object.keys(urls)) {
    await deploy(environment);
    await writePosts(environment);
  }

  heading(`3. Add a weekend special, and deploy it under ${VISITORS} visitors who never retry`);
  await commitExample('change', 'Announce the weekend special');
  reportLoad(await underLoad(urls.production, () => deploy('production')));

  heading('4. Have a look');
  await showTheWayIn(urls);
}

async function deploy(environment) {
  show(`deploy ${environment}`);
  await staging(['deploy', environment]);
}

async function underLoad(url, action) {
  const load = startLoad(url, { clients: VISITORS, accept: (page) => page.includes('</html>') });
  try {
    await sleep(LOAD_BEFORE_AND_AFTER_MS);
    await action();
    await sleep(LOAD_BEFORE_AND_AFTER_MS);
  } finally {
    await load.stop();
  }
  return load.result;
}

function reportLoad({ served, failures, releases }) {
  const paint = failures.length === 0 ? colors.green : colors.red;
  console.log(`\n${colors.bold(paint(`${served} requests served, ${failures.length} failed`))}`);
  for (const [release, count] of Object.entries(releases)) console.log(`  ${count} by release ${release}`);
  for (const failure of failures.slice(0, 5)) console.error(`  ${failure}`);

  const switched = Object.keys(releases).length === 2;
  if (!switched) console.error('The visitors should have seen two releases: the old one and the new one.');
  if (!switched || failures.length > 0) process.exitCode = 1;
}

async function showTheWayIn(urls) {
  for (const [environment, url] of Object.entries(urls)) {
    console.log(`${environment.padEnd(12)}${colors.cyan(url)}`);
    console.log(`${''.padEnd(12)}log in at ${url}/wp-admin/ as admin, password ${await readPassword(environment)}`);
  }
  const folder = /^[\w./-]+$/.test(directory) ? directory : `'${directory.replaceAll("'", "'\\''")}'`;
  console.log(`
Only production has the special. To give it to staging too:
  scripts/engine run staging -C ${folder} deploy staging

To stop the demo and remove it:
  npm run demo stop`);
}

function heading(text) {
  console.log(`\n${colors.bold(text)}`);
}

function show(command) {
  console.log(colors.dim(`$ staging ${command}`));
}
