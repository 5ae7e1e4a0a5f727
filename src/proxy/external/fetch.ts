import { connect } from 'node:net';
import { fetchOver, type Page, type PageRequest } from '../../engine/http.js';
import type { External } from '../../engine/state/record.js';

/** Asks the user's proxy for a page of the site at `url`. Like its commands, this takes running on the server. */
export function fetchThrough(
  { address, port }: External,
  url: string,
  request: Omit<PageRequest, 'port' | 'tls'>,
): Promise<Page> {
  return fetchOver(connect(port, address || '127.0.0.1'), { ...request, tls: url.startsWith('https:') });
}
