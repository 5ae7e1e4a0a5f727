import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import type { Container } from 'dockerode';
import { execa } from 'execa';
import { abortable } from '../core/abortable.js';
import { StagingError } from '../core/errors.js';
import { start } from '../engine/exec.js';
import { DOCUMENT_ROOT, WEB_USER } from '../engine/release/layout.js';
import type { SiteConfig } from '../site/config.js';
import type { Hook, HookPoint } from '../site/config/hooks-schema.js';
import type { Io } from './target.js';

/** What a hook is told, and where it can run. */
export interface HookContext extends Io {
  readonly config: SiteConfig;
  readonly environment: string;
  readonly url: string;
  readonly release: number;
  readonly previousRelease: number | undefined;
  readonly commit: string;
  readonly container: Container;
}

type Variables = Readonly<Record<string, string>>;
type Show = (output: Readable) => Promise<void>;

// As timeout(1) has it.
const TIMED_OUT = 124;
const GRACE_SECONDS = 5;

/** Runs a point's hooks in order, and throws at the first that fails. `outcome` tells the user where that leaves them. */
export async function runHooks(point: HookPoint, context: HookContext, outcome: string): Promise<void> {
  const { config, environment, reporter } = context;
  const variables = {
    STAGING_HOOK: point,
    STAGING_SITE: config.name,
    STAGING_ENVIRONMENT: environment,
    STAGING_URL: context.url,
    STAGING_RELEASE: String(context.release),
    STAGING_PREVIOUS_RELEASE: String(context.previousRelease ?? ''),
    STAGING_COMMIT: context.commit,
  };
  const show: Show = async (input) => {
    for await (const line of createInterface({ input, crlfDelay: Infinity })) reporter.info(`  ${line}`);
  };

  for (const hook of hooksFor(config, environment).filter((each) => each.point === point)) {
    const name = hook.run.trim().replace(/\n.*|(?<=^.{60}).+/s, '...');
    await reporter.step(`Hook ${point}: ${name}`, async () => {
      const code = await (hook.inContainer ? runInContainer : runHere)(hook, context, variables, show);
      context.signal.throwIfAborted();
      if (code === 0) return;
      const how = code === TIMED_OUT ? `did not finish in ${hook.timeoutMs / 1000} s` : `failed with exit code ${code}`;
      throw new StagingError('hook-failed', `The ${point} hook "${name}" ${how}. ${outcome}`, {
        hint: `Its output is above. Fix it${code === TIMED_OUT ? ', or its "timeout",' : ''} under "hooks" in staging.yml.`,
      });
    });
  }
}

export function hooksFor({ hooks }: SiteConfig, environment: string): Hook[] {
  return hooks.filter(({ environments }) => environments?.includes(environment) ?? true);
}

async function runHere(hook: Hook, { config, signal }: HookContext, env: Variables, show: Show): Promise<number> {
  // In a process group of its own, so that all that it starts can be ended with it.
  const child = execa('sh', ['-c', `exec 2>&1\n${hook.run}`], {
    cwd: config.directory,
    env,
    detached: true,
    stdin: 'ignore',
    stderr: 'ignore',
    buffer: false,
    reject: false,
  });
  const deadline = AbortSignal.timeout(hook.timeoutMs);
  try {
    const [{ exitCode }] = await abortable(
      AbortSignal.any([signal, deadline]),
      Promise.all([child, show(child.stdout)]),
    );
    return exitCode ?? 1;
  } catch (error) {
    if (child.pid !== undefined) endGroup(child.pid);
    child.stdout.destroy();
    if (deadline.aborted) return TIMED_OUT;
    throw error;
  }
}

function endGroup(leader: number): void {
  try {
    process.kill(-leader, 'SIGKILL');
  } catch {
    // It has just ended by itself.
  }
}

async function runInContainer(
  hook: Hook,
  { container, signal }: HookContext,
  variables: Variables,
  show: Show,
): Promise<number> {
  const seconds = hook.timeoutMs / 1000;
  const limit = ['timeout', `--kill-after=${GRACE_SECONDS}`, String(seconds)];
  const settings = Object.entries(variables).map(([name, value]) => `${name}=${value}`);
  const command = ['env', ...settings, ...limit, 'sh', '-c', `exec 2>&1\n${hook.run}`];
  const running = await start(container, command, { user: WEB_USER, workingDirectory: DOCUMENT_ROOT });
  running.stdin.end();
  const deadline = AbortSignal.timeout((seconds + 2 * GRACE_SECONDS) * 1000);
  try {
    await abortable(AbortSignal.any([signal, deadline]), Promise.all([show(running.stdout), show(running.stderr)]));
  } catch (error) {
    running.stdin.destroy();
    if (deadline.aborted) return TIMED_OUT;
    throw error;
  }
  return running.exitCode();
}
