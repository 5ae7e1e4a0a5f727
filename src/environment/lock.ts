import { whoAmI } from '../core/who-am-i.js';
import type { EnvironmentId } from '../engine/names.js';
import { type LockRequest, ServerState } from '../engine/state/server-state.js';
import type { SiteConfig } from '../site/config.js';
import { Environment } from './environment.js';
import { connectServer, ensureWordPressImage, type Io, type Server, withState } from './server.js';

type LockedServer = Server & { readonly state: ServerState };

/** `action` is what the command is doing, such as "Deploying". The environment's signal also aborts if the lock is lost. */
export async function lockEnvironment(
  config: SiteConfig,
  name: string,
  action: string,
  io: Io,
): Promise<LockedEnvironment> {
  const connected = await connectServer(config, io);
  io.reporter.info(`${action} ${name} of ${config.name} on ${connected.description}`);
  const state = await ServerState.open(connected.docker, () => ensureWordPressImage(connected));
  const server = withState({ ...connected, signal: AbortSignal.any([io.signal, state.lost]) }, state);
  const holder = `${whoAmI()} (${action.toLowerCase()} ${name} of ${config.name} since ${new Date().toISOString()})`;
  const environment = new LockedEnvironment(server, name, holder);
  try {
    await environment.lock(environment.id);
  } catch (error) {
    await environment[Symbol.asyncDispose]();
    throw error;
  }
  return environment;
}

/** An environment that this command alone may change, until it disposes of it. */
export class LockedEnvironment extends Environment implements AsyncDisposable {
  declare readonly state: ServerState;

  constructor(
    private readonly server: LockedServer,
    name: string,
    private readonly holder: string,
  ) {
    super(server, name);
  }

  /** Takes the lock of any environment on the server. It is freed along with this one's. */
  lock(id: EnvironmentId): Promise<void> {
    return this.state.lockEnvironment(id, this.#request(this.signal));
  }

  async lockSibling(name: string): Promise<LockedEnvironment> {
    const sibling = new LockedEnvironment(this.server, name, this.holder);
    await this.lock(sibling.id);
    return sibling;
  }

  /** See `ServerState.withProxyLock`. With no signal, as in an undo, the wait for the lock cannot be interrupted. */
  withProxyLock<T>({ signal }: Partial<Pick<Io, 'signal'>>, work: (wasLast: boolean) => Promise<T>): Promise<T> {
    return this.state.withProxyLock(this.#request(signal), work);
  }

  saveInstalledDump(dump: Buffer): Promise<void> {
    return this.state.saveInstalledDump(this.id, dump);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.server[Symbol.asyncDispose]();
  }

  #request(signal: AbortSignal | undefined): LockRequest {
    return { holder: this.holder, signal, onWait: (holder) => this.reporter.info(`Waiting for ${holder}`) };
  }
}
