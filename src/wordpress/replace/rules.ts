import { domainToUnicode } from 'node:url';
import { fromUtf8, toUtf8, type ByteString } from '../../formats/structured/splice.js';
import { lowerCase, toAsciiHost, type Address } from './address.js';

/** Moves whatever is at or below one address. */
export interface Rule {
  /** Its host is in lower case. */
  readonly from: Address;
  /** A text takes the place of scheme, host and path together, as when links are made relative. */
  readonly to: Address | ByteString;
  /** Makes this the rule for hosts below `from.host`: those that it accepts keep their first labels. */
  readonly isSubsite?: (host: ByteString) => boolean;
  /** Only keeps other rules away from what has moved already. */
  readonly isGuard?: boolean;
}

export interface Move {
  readonly from: Address;
  readonly to: Address | ByteString;
}

/** The rules for some moves, most specific first. */
export function rulesFor(moves: readonly Move[], isSubsite?: Rule['isSubsite']): Rule[] {
  const rules = moves.flatMap(({ from, to }): Rule[] => {
    const own = spellingsOf(from.host).map((host) => ({ from: { ...from, host }, to }));
    if (isSubsite === undefined || typeof to === 'string') return own;
    // WordPress drops a network's `www.` from the hosts of its subsites.
    return [...own, ...own.map((rule) => ({ from: withoutWww(rule.from), to: withoutWww(to), isSubsite }))];
  });
  const guards = rules.flatMap(guardFor).map((rule) => ({ ...rule, isGuard: true }));
  return [...rules, ...guards].sort(
    (a, b) => b.from.host.length - a.from.host.length || b.from.path.length - a.from.path.length,
  );
}

/** Where the new address would match the old one again, a rule that maps it to itself keeps a second run idle. */
function guardFor({ from, to, isSubsite }: Rule): Rule[] {
  if (typeof to === 'string') return [];
  const host = lowerCase(to.host);
  const guard = { ...to, host, isUrl: from.isUrl };
  if (host === from.host && to.port === from.port) {
    const isBelow = to.path.length > from.path.length && to.path.startsWith(from.path);
    return isBelow ? [{ from: guard, to, isSubsite }] : [];
  }
  const same = { from: guard, to: { ...to, scheme: undefined } };
  if (isSubsite !== undefined && host.endsWith(`.${from.host}`)) return [same, { ...same, isSubsite: () => true }];
  return lowerCase(to.path).includes(from.host) ? [{ ...same, isSubsite }] : [];
}

/** An international name is stored both as it reads and as punycode. */
function spellingsOf(host: ByteString): ByteString[] {
  const name = fromUtf8(host).toLowerCase();
  if (!/xn--|[^ -~]/.test(name)) return [name];
  return [...new Set([name, toAsciiHost(name), domainToUnicode(name) || name])].map(toUtf8);
}

function withoutWww(address: Address): Address {
  return { ...address, host: address.host.replace(/^www\.(?=.*\.)/i, '') };
}
