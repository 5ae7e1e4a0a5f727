import type { Secret } from '../../core/secret.js';
import type { Page } from '../../engine/http.js';

/** How the names of the cookies start that mark a visitor whose pages are their own. */
export const PRIVATE_COOKIES = [
  'wordpress_',
  'wp-postpass_',
  'comment_author_',
  'woocommerce_',
  'wp_woocommerce_session_',
  'edd_',
  'PHPSESSID',
];

/** Takes a request past the cache. */
export const UNCACHED_COOKIE = 'wordpress_no_cache=1';

/** With this header, a PURGE also fetches the page again. Tempesta named it, and our nginx follows. */
export const REFILL_HEADER = { 'x-tempesta-cache': 'get' };

/** The cache of one live environment. Every URL is one of its own. */
export interface PageCache {
  /** Asks for a page as an anonymous visitor would. */
  visit(url: URL): Promise<Page>;
  /** Drops a page and fetches it again. Gives the status that the site answered with. */
  refresh(url: URL): Promise<number>;
  dropAll(): Promise<void>;
  /** For a cache that does not tell releases apart: drops the pages that came from an earlier one's container. */
  dropServedBy?(container: string): Promise<void>;
}

/** Where `containers/release/cache.php` sends PURGE, from inside the release's container. */
export interface PurgeTarget {
  /** Such as `http://proxy:8081`. The page's path is added to it, and its host goes in the Host header. */
  readonly origin: string;
  /** Connects to the server itself, whatever the name in `origin`. */
  readonly onServer?: boolean;
  readonly headers: Readonly<Record<string, Secret | string>>;
}
