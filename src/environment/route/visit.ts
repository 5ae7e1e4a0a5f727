import type Docker from 'dockerode';
import type { Page, PageRequest } from '../../engine/http.js';
import type { ServedRoute } from '../../engine/state/record.js';
import { ManagedProxy } from '../../proxy/managed.js';

export type VisitRequest = Omit<PageRequest, 'port'>;
export type FetchPage = (request: VisitRequest) => Promise<Page>;

/** The release that should answer: its address, and what it says in X-Staging-Release. */
export interface Expected {
  readonly url: string;
  readonly mark: string;
}

/** The page on which a visit ended. */
export interface Visit extends Page {
  /** Set where redirects led there. */
  readonly redirectedTo?: string;
}

export const BROWSER_HEADERS = {
  'user-agent': 'Mozilla/5.0 (Windows NT 10.0; Win64; x64; rv:140.0) Gecko/20100101 Firefox/140.0',
  accept: 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8',
  'accept-language': 'en-US,en;q=0.5',
  'accept-encoding': 'gzip',
};

const MOST_REDIRECTS = 5;
// WordPress sends visitors to these when it cannot find its site, and they answer 200.
const SETUP_PAGES = /\/wp-admin\/|\/wp-signup\.php/;

/** Asks for a page, and follows the redirects that stay on the release. The time limit is for all of them together. */
export async function visit(fetchPage: FetchPage, request: VisitRequest, expected: Expected): Promise<Visit> {
  const deadline = performance.now() + request.timeoutMs;
  const asked = [request.path];
  let page: Visit = await fetchPage(request);
  while (asked.length <= MOST_REDIRECTS) {
    const path = redirectOnRelease(page, page.redirectedTo ?? request.path, expected);
    if (path === undefined || asked.includes(path)) break;
    asked.push(path);
    const timeoutMs = Math.max(1, Math.ceil(deadline - performance.now()));
    page = { ...(await fetchPage({ ...request, path, timeoutMs })), redirectedTo: path };
  }
  return page;
}

/** Visits with a browser's headers, and again without them if the site turns that browser away. */
export async function visitAsBrowser(fetchPage: FetchPage, request: VisitRequest, expected: Expected): Promise<Visit> {
  const page = await visit(fetchPage, { ...request, headers: { ...BROWSER_HEADERS, ...request.headers } }, expected);
  return isRefusal(page) ? visit(fetchPage, request, expected) : page;
}

/** Visits as a browser through the route's managed proxy, where the release with this `mark` should answer. */
export function visitViaProxy(docker: Docker, route: ServedRoute, mark: string, request: VisitRequest): Promise<Visit> {
  const proxy = new ManagedProxy(docker, route.listener);
  return visitAsBrowser((each) => proxy.fetch(each), request, { url: route.url, mark });
}

/** Whether the site chose to send this visitor away, as an allow list or a login on another host does. */
export function isRefusal({ status }: Page): boolean {
  return status >= 300 && status < 500 && status !== 404;
}

/** What is wrong with a page that the release with this mark should have served. It continues "GET /path". */
export function faultOf(page: Visit, mark: string): string | undefined {
  const fault = faultOfPage(page, mark);
  return fault && page.redirectedTo ? `led to ${page.redirectedTo}, which ${fault}` : fault;
}

/** The path and query of a link, unless it leaves the site at `url`. */
export function pathOnSite(link: string, url: string, from = '/'): string | undefined {
  const { origin } = new URL(url);
  if (!URL.canParse(link, origin + from)) return undefined;
  const target = new URL(link, origin + from);
  return target.origin === origin ? target.pathname + target.search : undefined;
}

function faultOfPage({ status, headers, body }: Page, mark: string): string | undefined {
  const answerer = headers['x-staging-release'];
  if (status !== 200) return `answered ${status}${headers.location ? `, a redirect to ${headers.location}` : ''}`;
  if (answerer !== mark) return `was answered by ${String(answerer ?? 'something else')}, not by ${mark}`;
  return body.trim() === '' ? 'answered with an empty page' : undefined;
}

function redirectOnRelease({ status, headers }: Page, from: string, { url, mark }: Expected): string | undefined {
  if (![301, 302, 303, 307, 308].includes(status) || headers['x-staging-release'] !== mark) return undefined;
  // Node reads a header as Latin-1, where a browser reads this one as UTF-8.
  const path = pathOnSite(Buffer.from(headers.location ?? '', 'latin1').toString(), url, from);
  return path === undefined || SETUP_PAGES.test(path.replace(/\?.*/, '')) ? undefined : path;
}
