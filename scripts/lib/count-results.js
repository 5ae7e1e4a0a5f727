// count-results.js FOLDER STAGE=EXIT_CODE... prints one total for the Vitest reports, FOLDER/STAGE.json.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const [folder, ...stages] = process.argv.slice(2);
const total = { passed: 0, failed: 0, skipped: 0 };

for (const stage of stages) {
  const [name, exitCode] = stage.split('=');
  const statuses = readStatuses(join(folder, `${name}.json`));
  // Lint, a file that does not load, an unhandled error and a missing engine all fail with no failed test.
  if (exitCode !== '0' && !statuses.includes('failed')) statuses.push('failed');
  if (statuses.includes('failed')) console.error(`The ${name} stage failed; its output is above.`);
  for (const status of statuses) total[status === 'passed' || status === 'failed' ? status : 'skipped']++;
}

console.log(`${total.passed} passed, ${total.failed} failed${total.skipped > 0 ? `, ${total.skipped} skipped` : ''}`);
process.exitCode = total.failed > 0 || total.passed === 0 ? 1 : 0;

function readStatuses(report) {
  if (!existsSync(report)) return [];
  const { testResults } = JSON.parse(readFileSync(report, 'utf8'));
  return testResults.flatMap((file) => file.assertionResults.map((test) => test.status));
}
