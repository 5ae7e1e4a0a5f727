import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { parse } from 'yaml';

/** Fills in `${{ a.b }}`. As on GitHub, a name that has no value is empty. */
export function evaluate(values = {}, context) {
  const lookUp = (_, path) => path.split('.').reduce((value, key) => value?.[key], context) ?? '';
  const filled = (text) => String(text).replace(/\$\{\{ ([\w.-]+) \}\}/g, lookUp);
  return Object.fromEntries(Object.entries(values).map(([name, text]) => [name, filled(text)]));
}

/** What actions/checkout leaves: one commit of a branch, with no history. */
export async function shallowCheckout(workspace, origin, commit) {
  await mkdir(workspace, { recursive: true });
  const git = execa({ cwd: workspace });
  await git`git init --quiet`;
  await git`git remote add origin file://${origin}`;
  await git`git fetch --quiet --no-tags --depth=1 origin +${commit}:refs/remotes/origin/main`;
  await git`git checkout --quiet -B main refs/remotes/origin/main`;
}

/**
 * Runs the steps of the composite action in `actionPath` with the shell, variables and files that GitHub's runner gives
 * them. `launcher` says what goes before a step's command.
 */
export async function runAction({ actionPath, workspace, temp, inputs: given, env, launcher }) {
  const action = parse(await readFile(join(actionPath, 'action.yml'), 'utf8'));
  const unknown = Object.keys(given).filter((name) => !(name in action.inputs));
  if (unknown.length > 0) throw new Error(`The action has no input ${unknown}.`);
  const defaults = Object.entries(action.inputs).map(([name, input]) => [name, input.default]);
  const context = { inputs: { ...Object.fromEntries(defaults), ...given }, steps: {} };
  const result = { exitCode: 0, log: '', summary: '' };

  await mkdir(temp, { recursive: true });
  for (const step of action.runs.steps) {
    const [script, output, summary] = ['step.sh', 'output', 'summary'].map((name) => join(temp, name));
    await Promise.all([writeFile(script, evaluate(step, context).run), writeFile(output, ''), writeFile(summary, '')]);
    const [file, ...args] = [...launcher(step), step.shell, '--noprofile', '--norc', '-eo', 'pipefail', script];
    const runner = { CI: 'true', GITHUB_ACTIONS: 'true', GITHUB_ACTION_PATH: actionPath, GITHUB_WORKSPACE: workspace };
    const files = { RUNNER_TEMP: temp, GITHUB_OUTPUT: output, GITHUB_STEP_SUMMARY: summary };
    const { exitCode, all } = await execa(file, args, {
      cwd: workspace,
      env: { ...env, ...runner, ...files, ...evaluate(step.env, context) },
      stdin: 'ignore',
      all: true,
      reject: false,
      timeout: 240_000,
    });
    const written = (await readFile(output, 'utf8')).matchAll(/^([\w-]+)<<(.+)\n([^]*?)\n\2$/gm);
    context.steps[step.id] = { outputs: Object.fromEntries([...written].map(([, name, , value]) => [name, value])) };
    Object.assign(result, { exitCode, log: `${result.log}${all}\n` });
    result.summary += await readFile(summary, 'utf8');
    if (exitCode !== 0) break;
  }
  const outputs = Object.entries(action.outputs).map(([name, { value }]) => [name, value]);
  return { ...result, outputs: evaluate(Object.fromEntries(outputs), context), commands: commandsIn(result.log) };
}

/** The commands that a runner would obey. */
function commandsIn(log) {
  const commands = [];
  let resumeAt;
  for (const [, name, data] of log.matchAll(/^\s*::([\w-]+)[^:\n]*::(.*)$/gm)) {
    if (resumeAt !== undefined) resumeAt = name === resumeAt ? undefined : resumeAt;
    else if (name === 'stop-commands') resumeAt = data;
    else commands.push([name, decodeURIComponent(data)]);
  }
  return commands;
}
