import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { folderWith, HEAD } from '../unit/config/support.js';
import { CLI } from '../support/site.js';

/** The built CLI, in a folder of its own, where Docker's socket does not exist. */
function staging(args, files = { 'staging.yml': HEAD }) {
  const cwd = folderWith(files);
  const env = { DOCKER_HOST: `unix://${join(cwd, 'none.sock')}` };
  return execa('node', [CLI, ...args], { cwd, env, stdin: 'ignore', reject: false, timeout: 50_000 });
}

test.for([
  ['deplyo', "unknown command 'deplyo'\n(Did you mean deploy?)"],
  ['deploy --dryrun', "unknown option '--dryrun'\n(Did you mean --dry-run?)"],
  ['deploy --db wipe', "argument 'wipe' is invalid. Allowed choices are"],
  ['deploy production staging', "too many arguments for 'deploy'"],
  ['destroy', "missing required argument 'ENV'"],
  ['exec production', "missing required argument 'CMD'"],
  ['logs --tail 1e3', 'It must be a whole number.'],
  ['db query production', "missing required argument 'SQL'"],
  ['deploy prod', /"prod"[^]*production/],
  ['destroy Production', /"Production"[^]*production/],
])('"staging %s" is wrong usage, and says why', async ([line, says]) => {
  const { exitCode, stdout, stderr } = await staging(line.split(' '));

  expect(stderr).toMatch(says);
  expect(stderr).toMatch(/^error: .*\n./);
  expect({ exitCode, stdout }).toEqual({ exitCode: 2, stdout: '' });
});

test('outside a site, a command points to init', async () => {
  expect(await staging(['status'], {})).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('staging init') });
});

test.for([
  ['deploy --nope', 'usage', 2],
  ['db', 'usage', 2],
  ['status', 'no-docker', 1],
])('with --json, "staging %s" prints its failure as JSON', async ([line, code, exitCode]) => {
  const result = await staging(['--json', ...line.split(' ')]);
  const sentence = expect.stringMatching(/^\w+ /);

  expect(JSON.parse(result.stdout)).toEqual({ error: { code, message: sentence, hint: sentence } });
  expect(result.exitCode).toBe(exitCode);
});

test.for([
  ['--help', /^Usage: staging /],
  ['db query --help', /\nExample:\n {2}staging db query /],
  ['--version', /^\d+\.\d+\.\d+$/],
])('"staging %s" answers on stdout', async ([line, says]) => {
  expect(await staging(line.split(' '))).toMatchObject({
    exitCode: 0,
    stdout: expect.stringMatching(says),
    stderr: '',
  });
});
