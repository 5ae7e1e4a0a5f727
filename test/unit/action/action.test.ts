import { expect, test } from 'vitest';
import { argumentsFor } from '../../../src/cli/action/inputs.js';
import { reportOf } from '../../../src/cli/action/report.js';
import { writeSshFiles } from '../../../src/cli/action/ssh-files.js';
import { createProgram } from '../../../src/cli/program.js';
import { folderWith } from '../config/support.js';

const inputs = (given) => (name) => given[name] ?? '';

/** What the CLI's own parser makes of the action's arguments. */
function understood(given) {
  const program = createProgram();
  let seen;
  for (const command of program.commands)
    command.action((environment) => void (seen = { environment, ...command.optsWithGlobals() }));
  program.parse(argumentsFor(inputs(given)), { from: 'user' });
  return seen;
}

test.for([
  [{ command: 'deploy' }, { environment: 'production', json: true, forwardOnly: true, ref: 'HEAD' }],
  [
    { command: 'deploy', 'allow-older': 'true', force: 'false' },
    { environment: 'production', json: true, ref: 'HEAD' },
  ],
  [
    { command: 'deploy', environment: '--yes', ref: '--force', 'dry-run': 'True', db: 'keep' },
    { environment: '--yes', json: true, forwardOnly: true, ref: '--force', dryRun: true, db: 'keep' },
  ],
  [
    { command: 'promote', confirm: 'true' },
    { environment: 'staging', json: true, yes: true, push: true, forwardOnly: true },
  ],
  [
    { command: 'rollback', to: '3' },
    { environment: 'production', to: 3 },
  ],
  [
    { command: 'promote', db: 'merge', 'on-conflict': 'live' },
    { db: 'merge', onConflict: 'live', forwardOnly: true },
  ],
  [
    { command: 'snapshot', environment: 'staging' },
    { environment: 'staging', json: true, push: true },
  ],
])('the inputs %j reach the CLI as meant', ([given, meant]) => {
  expect(understood(given)).toMatchObject(meant);
  for (const flag of ['yes', 'force', 'forwardOnly', 'dryRun']) expect(understood(given)[flag]).toBe(meant[flag]);
});

test.for([
  [{ command: 'destroy' }, 'The input "command" must be one of deploy, rollback, promote, snapshot.'],
  [{ command: 'deploy', 'dry-run': 'yes' }, 'The input "dry-run" must be true or false.'],
  [{ command: 'promote', 'dry-run': 'true' }, 'The input "dry-run" does not go with promote.'],
  [{ command: 'deploy', to: '3' }, 'The input "to" does not go with deploy.'],
])('the inputs %j are refused', ([given, message]) => {
  expect(() => argumentsFor(inputs(given))).toThrow(message);
});

test.for([
  [{ 'ssh-key': 'ssh-ed25519 AAAA', 'known-hosts': 'a' }, 'must be a whole private key'],
  [{ 'ssh-key': '-----BEGIN OPENSSH PRIVATE KEY-----' }, '"known-hosts" is needed'],
])('the SSH inputs %j are refused', async ([given, message]) => {
  await expect(writeSshFiles(inputs(given), folderWith({}))).rejects.toThrow(message);
});

test("a summary lists the changes, keeps a site's text as text, and stays small", () => {
  const changes = ['Page "<img src=x>\n\n[a](b)" edited', ...Array(1000).fill('x'.repeat(5000))];
  const result = {
    environment: 'production',
    url: 'https://a.example',
    changed: true,
    release: 7,
    commit: 'abcdef012',
  };
  const { summary } = reportOf({ ...result, changes });

  expect(summary).toContain('<li>Page "&#60;img src=x&#62;&#10;&#10;[a](b)" edited</li>');
  expect(summary).toContain('and 801 other lines');
  expect(summary.length).toBeLessThan(1024 * 1024);
});
