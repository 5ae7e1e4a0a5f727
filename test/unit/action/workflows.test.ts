import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { validateAction, validateWorkflow } from '@action-validator/core';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { readPackageFile } from '../../../src/core/package-files.js';
import { CLI } from '../../support/site.js';
import { folderWith, HEAD } from '../config/support.js';

const ACTION = readPackageFile('action.yml');

const init = (cwd, ...args) => execa('node', [CLI, 'init', ...args], { cwd, reject: false });

function workflowsIn(root) {
  const folder = join(root, '.github/workflows');
  return readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'));
}

const stepOf = (workflow) => Object.values(parse(workflow).jobs)[0].steps.at(-1);

test("the validator accepts the action and this repository's workflow, and refuses a slip in either", () => {
  const own = readPackageFile('.github/workflows/test.yml');
  expect([validateAction(ACTION).errors, validateWorkflow(own).errors]).toEqual([[], []]);

  expect(validateAction(ACTION.replace('shell:', 'shel:')).errors).not.toEqual([]);
  expect(validateWorkflow(own.replace('runs-on:', 'run-on:')).errors).not.toEqual([]);
});

test('every input reaches the action as a variable, and no shell line holds an expression', () => {
  const { inputs, runs } = parse(ACTION);
  const variables = Object.keys(inputs).map((name) => [
    `INPUT_${name.toUpperCase().replaceAll('-', '_')}`,
    `\${{ inputs.${name} }}`,
  ]);

  expect(runs.steps.at(-1).env).toEqual(Object.fromEntries(variables));
  for (const { run } of runs.steps) expect(run).not.toContain('${{');
});

test('init writes valid workflows for a push, a pull request and a button', async () => {
  const root = folderWith({});
  const { stdout } = await init(root, '--server', 'ssh://deploy@shop.example', '--workflows', 'example/staging@v1');
  const workflows = workflowsIn(root);

  expect(workflows.map((text) => validateWorkflow(text).errors)).toEqual([[], [], []]);
  expect(workflows.map((text) => JSON.stringify(parse(text).on))).toEqual([
    expect.stringContaining('push'),
    expect.stringContaining('pull_request'),
    '"workflow_dispatch"',
  ]);
  for (const step of workflows.map(stepOf)) {
    expect(step.uses).toBe('example/staging@v1');
    expect(Object.keys(parse(ACTION).inputs)).toEqual(expect.arrayContaining(Object.keys(step.with)));
    expect(Object.keys(step.env)).toEqual(['PRODUCTION_ADMIN_PASSWORD', 'STAGING_ADMIN_PASSWORD']);
  }
  expect(stdout).toContain('SSH_KEY, SSH_KNOWN_HOSTS, PRODUCTION_ADMIN_PASSWORD');
});

test("a site that exists gets them at its repository's root, and keeps one that is there", async () => {
  const root = folderWith({ 'sites/my shop/staging.yml': HEAD });
  await execa({ cwd: root })`git init --quiet --initial-branch trunk`;
  const add = () => init(join(root, 'sites/my shop'), '--json', '--workflows', 'example/staging@v1');
  const { written } = JSON.parse((await add()).stdout).workflows;
  const [deploy] = workflowsIn(root);

  expect(validateWorkflow(deploy).errors).toEqual([]);
  expect(parse(deploy).on.push.branches).toEqual(['trunk']);
  expect(stepOf(deploy).with.directory).toBe('sites/my shop');

  writeFileSync(join(root, 'sites/my shop', written[0]), 'mine');
  expect(JSON.parse((await add()).stdout).workflows).toMatchObject({ written: [], kept: written });
  expect(workflowsIn(root)[0]).toBe('mine');
});

test.for(['staging', 'example/staging', 'a/b@v1\n  run: x'])('--workflows %j makes nothing', async (action) => {
  const root = folderWith({});
  expect(await init(root, '--workflows', action)).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('OWNER/REPO@REF'),
  });
  expect(readdirSync(root)).toEqual([]);
});
