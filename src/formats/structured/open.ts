import { parseJson } from '../json/parse.js';
import { jsonPlace } from '../json/places.js';
import { parsePhp, serializedStart } from '../php/parse.js';
import { phpPlace } from '../php/places.js';
import type { Place } from './place.js';
import type { ByteString } from './splice.js';

/** What a text holds, if it is serialized or JSON. `broken` is a text that looks serialized, but that PHP refuses. */
export function openText(text: ByteString): Place | 'broken' | undefined {
  const start = serializedStart(text);
  if (start === undefined) {
    const root = parseJson(text);
    return root && jsonPlace(text, root);
  }
  const root = parsePhp(text, start);
  if (root === undefined) return 'broken';
  return /^[ \t\n\r\0\v]*$/.test(text.slice(root.end)) || 'entries' in root ? phpPlace(text, root) : undefined;
}
