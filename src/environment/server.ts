import type Docker from 'dockerode';
import type { Reporter } from '../core/reporter.js';
import { connectEngine } from '../engine/connect.js';
import { findEndpoint } from '../engine/endpoint.js';
import { ensureImage } from '../engine/images.js';
import { ServerState } from '../engine/state/server-state.js';
import type { SiteConfig } from '../site/config.js';
import { Records } from './record/records.js';

/** How a command tells the user what it does, and how it is stopped. */
export interface Io {
  readonly reporter: Reporter;
  readonly signal: AbortSignal;
}

/** A site's server, of which only Docker has been reached. */
export interface Connected extends Io {
  readonly config: SiteConfig;
  readonly docker: Docker;
  /** Which Docker this is, for the user. */
  readonly description: string;
}

/** A site's server with its state open. Disposing of it frees the locks that were taken there. */
export interface Server extends Connected, AsyncDisposable {
  /** `undefined` where nothing is deployed. */
  readonly state: ServerState | undefined;
  readonly records: Records;
}

/** What it takes to pull an image. */
export type PullContext = Omit<Connected, 'description'>;

export async function connectServer(config: SiteConfig, { reporter, signal }: Io): Promise<Connected> {
  return { ...(await connectEngine(config.server, signal)), config, reporter, signal };
}

export async function isOverSsh({ server }: SiteConfig): Promise<boolean> {
  const endpoint = await findEndpoint(server).catch(() => undefined);
  return endpoint ? endpoint.kind === 'ssh' : server !== undefined;
}

/** Opens a server to look at it. A server where nothing is deployed is left untouched. */
export async function openServer(config: SiteConfig, io: Io): Promise<Server> {
  const connected = await connectServer(config, io);
  return withState(connected, await ServerState.openIfAny(connected.docker, () => ensureWordPressImage(connected)));
}

export function withState<State extends ServerState | undefined>(
  connected: Connected,
  state: State,
): Server & { readonly state: State } {
  const records = new Records(connected.docker, state);
  return { ...connected, state, records, [Symbol.asyncDispose]: async () => state?.[Symbol.asyncDispose]() };
}

/** Gives the id of the config's WordPress image, which also serves for every helper container. */
export function ensureWordPressImage({ docker, config, reporter, signal }: PullContext): Promise<string> {
  return ensureImage(docker, config.images.wordpress, reporter, signal);
}
