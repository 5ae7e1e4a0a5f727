import { isIPv4, isIPv6, SocketAddress } from 'node:net';

/** A kind of value. */
export interface Value {
  /** Completes "NAME needs ...". */
  readonly expected: string;
  accepts(text: string): boolean;
  /** For a spelling that Tempesta takes only in some cases: what to say of it. */
  caution?(text: string): string | undefined;
  /** The same for each spelling of one value. */
  meaning?(text: string): unknown;
}

const INT_MAX = 2 ** 31 - 1;
export const UINT_MAX = 2 ** 32 - 1;

export const anything: Value = { expected: 'a value', accepts: () => true };
export const filled: Value = { expected: 'a value that is not empty', accepts: (text) => text !== '' };

export function matching(pattern: RegExp, expected: string): Value {
  return { expected, accepts: (text) => pattern.test(text) };
}

export function oneOf(...words: string[]): Value {
  return {
    expected: words.length > 2 ? `one of ${words.join(', ')}` : words.join(' or '),
    accepts: (text) => words.includes(text.toLowerCase()),
    meaning: (text) => text.toLowerCase(),
  };
}

export function either(first: Value, second: Value): Value {
  return {
    expected: `${first.expected}, or ${second.expected}`,
    accepts: (text) => first.accepts(text) || second.accepts(text),
  };
}

/** NaN if it is none. A leading zero does not make it octal. */
export function toInteger(text: string): number {
  return /^(?:[+-]?\d+|0x[\da-f]+|0b[01]+)$/i.test(text) ? Number(text) : NaN;
}

export function integer(least = 0, most = INT_MAX): Value {
  return {
    expected: `a whole number from ${least} to ${most}`,
    accepts: (text) => toInteger(text) >= least && toInteger(text) <= most,
    meaning: toInteger,
  };
}

export function toBytes(text: string): number {
  const [, digits, unit = ''] = /^(0x[\da-f]+|\d+)([kmg]?)$/.exec(text.toLowerCase()) ?? [];
  return Number(digits) * 1024 ** ['', 'k', 'm', 'g'].indexOf(unit);
}

export function size(least: string, most: string, step: string): Value {
  return {
    expected: `a size from ${least} to ${most} that is a multiple of ${step}`,
    accepts: (text) =>
      toBytes(text) >= toBytes(least) && toBytes(text) <= toBytes(most) && toBytes(text) % toBytes(step) === 0,
    meaning: toBytes,
  };
}

const TRUE = /^(?:1|y|on|yes|true|enable)$/i;

export const boolean: Value = {
  expected: 'on or off',
  accepts: (text) => TRUE.test(text) || /^(?:0|n|off|no|false|disable)$/i.test(text),
  meaning: (text) => TRUE.test(text),
};

/** For a value that was on or off in older releases. */
export function onceBoolean(value: Value, lastRelease: string): Value {
  return {
    ...value,
    caution: (text) =>
      !value.accepts(text) && boolean.accepts(text)
        ? `After ${lastRelease}, Tempesta needs ${value.expected}.`
        : undefined,
  };
}

export interface Endpoint {
  readonly ip: string;
  readonly port: number;
}

export function toEndpoint(text: string): Endpoint | undefined {
  const [, v6, v4, digits = '80'] = /^(?:\[([^\]%]+)\]|([\d.]+))(?::(\d+))?$/.exec(text) ?? [];
  const port = Number(digits);
  if (port > 65535) return undefined;
  if (v4 !== undefined && isIPv4(v4)) return { ip: v4, port };
  if (v6 !== undefined && isIPv6(v6)) return { ip: new SocketAddress({ address: v6, family: 'ipv6' }).address, port };
  return undefined;
}

export function toListener(text: string): Endpoint | undefined {
  return toEndpoint(Number.isNaN(toInteger(text)) ? text : `0.0.0.0:${toInteger(text)}`);
}

export const listener: Value = {
  expected: 'a port, IPv4[:PORT] or [IPv6][:PORT]',
  accepts: (text) => toListener(text) !== undefined,
};

export const backend: Value = {
  expected: 'IPv4[:PORT] or [IPv6][:PORT] (Tempesta looks up no host names)',
  accepts: (text) => toEndpoint(text) !== undefined,
  caution: (text) =>
    /^\$(PRODUCTION|STAGING)_IP:\$\1_PORT$/.test(text)
      ? 'This is a template. Tempesta can load it only once these variables are filled in.'
      : undefined,
};

export const subnet: Value = {
  expected: 'an IP address, or a subnet such as 10.0.0.0/8 (not /0)',
  accepts(text) {
    const [, ip = '', bits = '1'] = /^\[?([^\]/]+)\]?(?:\/(\d+))?$/.exec(text) ?? [];
    return Number(bits) > 0 && Number(bits) <= (isIPv4(ip) ? 32 : isIPv6(ip) ? 128 : 0);
  },
};

/** A byte or a range of bytes, outside the ranges that would let a request be split. */
export function bytesExcept(forbidden: string): Value {
  const bounds = (range: string): number[] => range.split('-').map(toInteger);
  return {
    expected: `a byte or a rising range such as 0x61-0x7a, with none of ${forbidden}`,
    accepts(text) {
      const [from = NaN, to, extra] = bounds(text);
      const last = to ?? from;
      if (extra !== undefined || !(last <= 255 && (to === undefined || from < to))) return false;
      return forbidden
        .split(' ')
        .every((range) => last < Math.min(...bounds(range)) || from > Math.max(...bounds(range)));
    },
  };
}

export const METHODS =
  'copy delete get head lock mkcol move options patch post propfind proppatch purge put trace unlock'.split(' ');
