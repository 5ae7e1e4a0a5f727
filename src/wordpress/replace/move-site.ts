import { StagingError } from '../../core/errors.js';
import { parseAddress } from './address.js';
import { createReplacer, type ReplaceOptions, type Replacer } from './replacer.js';

export interface SiteMove extends Pick<ReplaceOptions, 'network'> {
  /** Every URL of the site's root, such as its `siteurl` and its `home`. */
  readonly from: readonly string[];
  readonly to: string;
  readonly linksOnly: boolean;
}

/** A replacer that moves a whole site to another URL. A bare host in a sentence or a mail address is not changed. */
export function moveSite({ from, to, linksOnly, network }: SiteMove): Replacer {
  const pairs = [...new Set(from)].map((url) => ({ from: checkedUrl(url), to: checkedUrl(to) }));
  return createReplacer({ pairs, linksOnly, network });
}

// Anything but a URL would be replaced as plain text, wherever it appears.
function checkedUrl(written: string): string {
  const url = written.trim();
  if (parseAddress(url)?.isUrl) return url;
  throw new StagingError(
    'not-a-site-url',
    `A site cannot move from or to ${JSON.stringify(url)}, as it is not a URL.`,
    {
      hint: 'Check the options siteurl and home. A site URL looks like https://example.com.',
    },
  );
}
