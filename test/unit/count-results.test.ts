import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';

test.for([
  ['all passed', ['passed', 'passed'], ['lint=0', 'unit=0'], '2 passed, 0 failed', 0],
  ['one was skipped', ['passed', 'skipped'], ['unit=0'], '1 passed, 0 failed, 1 skipped', 0],
  ['two failed', ['passed', 'failed', 'failed'], ['unit=1'], '1 passed, 2 failed', 1],
  ['the runner failed outside any test', ['passed'], ['unit=1'], '1 passed, 1 failed', 1],
  ['lint failed and there was no engine', ['passed'], ['lint=1', 'unit=0', 'e2e=1'], '1 passed, 2 failed', 1],
  ['no test ran', [], ['unit=0'], '0 passed, 0 failed', 1],
] as const)("npm test's last line and exit code when %s", async ([, statuses, stages, stdout, exitCode]) => {
  const folder = await mkdtemp(join(tmpdir(), 'results-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  const testResults = [{ assertionResults: statuses.map((status) => ({ status })) }];
  await writeFile(join(folder, 'unit.json'), JSON.stringify({ testResults }));

  const result = await execa('node', ['scripts/lib/count-results.js', folder, ...stages], { reject: false });
  expect(result).toMatchObject({ stdout, exitCode });
});
