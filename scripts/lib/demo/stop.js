// Runs inside `scripts/engine run`.
import { execa } from 'execa';
import { explainFailure } from './explain-failure.js';
import { engineScript, removeSite } from './site.js';

await stop().catch(explainFailure);

async function stop() {
  await removeSite();
  console.log('Removed the demo.');
  if (!process.env.STAGING_ENGINE_PRIVATE) return;

  const containers = await execa('docker', ['ps', '--all', '--quiet']);
  const volumes = await execa('docker', ['volume', 'ls', '--quiet']);
  if (containers.stdout === '' && volumes.stdout === '') await execa(engineScript, ['down'], { stdio: 'inherit' });
  else console.log('The private engine holds other things, so it stays. "scripts/engine down" removes it.');
}
