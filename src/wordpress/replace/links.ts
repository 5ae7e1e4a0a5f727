import { matchAt, type ByteString, type Span } from '../../formats/structured/splice.js';
import { cssLinks, isCss, isUrlValue, quotedLinks } from './link-values.js';

const MARKUP = /<!--|<([a-z][\w:-]*)(?=[\s/>])|(?<!\[)\[([a-z][\w-]*)(?=[\s\]])/gi;
const BLOCK = /<!--\s+wp:([\w/-]+)\s+/y;
// Code and embed blocks hold no other blocks, so the next closer is theirs.
const BLOCK_CLOSER = String.raw`<!--\s+/wp:`;
const TAG_ATTRIBUTE = /[\s/]*([^\s/<>=]+)(?:\s*=\s*("[^"]*"|'[^']*'|[^\s>]*))?/y;
const TAG_END = /[\s/]*>/y;
const SHORTCODE_ATTRIBUTE = /\s*(?:([\w-]+)\s*=\s*)?("[^"]*"|'[^']*'|[^\s[\]<>]+)/y;
const SHORTCODE_END = /\s*\]/y;
const MAX_ATTRIBUTES = 500;

const SAMPLE_TAGS = /^(?:code|pre|kbd|samp|tt|xmp|textarea)$/;
const SAMPLE_SHORTCODES = /^(?:code|sourcecode|php|html|css|js|javascript|bash|shell|sql|xml|plain)$/;
const SAMPLE_BLOCKS = /(?:^|\/)code(?:$|-?block)/;
const EMBED_BLOCKS = /^(?:embed$|core-embed\/)/;
const MEDIA_SHORTCODES = /^(?:embed|video|audio)$/;
const LINK_ATTRIBUTES = /(?:^|[-_:])(?:href|src|srcset|action|formaction|poster|cite|ping|url|link)$/;
const PROSE_ATTRIBUTES = /(?:^|[-_])(?:alt|title|placeholder|label|caption|description|text)$/;
// WPBakery's `url:…|title:…`, a refresh's `0; url=…`, and a relative URL that carries another in its query.
const WRAPPED_URL = /^(?:url:|\d+;\s*url=|[/?])[^ \t\r\n]*$/i;

/** The parts of a text that a browser or WordPress takes as links, in order. Prose and code samples are not among them. */
export interface Links {
  readonly urls: readonly Span[];
  /** The JSON attributes of blocks. Their strings are values in their own right. */
  readonly blocks: readonly Span[];
}

export function findLinks(text: ByteString): Links {
  if (isUrlValue(text)) return { urls: [{ start: 0, end: text.length }], blocks: [] };
  if (isCss(text)) return { urls: cssLinks(text, 0), blocks: [] };
  return new Scanner(text).scan();
}

class Scanner {
  private readonly urls: Span[] = [];
  private readonly blocks: Span[] = [];
  /** Closing markers that are known to be absent, so that no text is searched to its end twice. */
  private readonly absent = new Set<string>();
  private position = 0;
  private embedEnd = 0;

  constructor(private readonly text: ByteString) {}

  scan(): Links {
    for (;;) {
      const match = matchAt(MARKUP, this.text, this.position);
      if (this.position < this.embedEnd) this.addLoneUrls(match?.index ?? this.text.length);
      if (match === null) return { urls: this.urls, blocks: this.blocks };
      const [opening, tag, shortcode] = match;
      this.position = match.index + opening.length;
      if (tag !== undefined) this.tag(tag.toLowerCase());
      else if (shortcode !== undefined) this.shortcode(shortcode.toLowerCase());
      else this.comment(match.index);
    }
  }

  private comment(start: number): void {
    const end = this.next('-->');
    if (end === undefined) return;
    this.position = end + '-->'.length;
    const [opening, name] = matchAt(BLOCK, this.text, start) ?? [];
    if (opening === undefined || name === undefined) return;
    const isVoid = this.text[end - 1] === '/';
    if (SAMPLE_BLOCKS.test(name)) {
      if (!isVoid) this.skipTo(BLOCK_CLOSER);
    } else if (this.text[start + opening.length] === '{') {
      this.blocks.push({ start: start + opening.length, end: isVoid ? end - 1 : end });
    }
    if (EMBED_BLOCKS.test(name) && !isVoid && start >= this.embedEnd) this.embedEnd = this.next(BLOCK_CLOSER) ?? 0;
  }

  private tag(name: string): void {
    const start = this.position;
    if (!this.attributes(TAG_ATTRIBUTE, TAG_END, false)) return;
    const contentStart = this.position;
    const isVerse = name === 'pre' && this.text.slice(start, contentStart).includes('wp-block-verse');
    if (name !== 'style' && name !== 'script' && (isVerse || !SAMPLE_TAGS.test(name))) return;
    this.skipTo(String.raw`</${name}[\s>]`);
    const content = this.text.slice(contentStart, this.position);
    if (name === 'style') this.add(cssLinks(content, contentStart));
    if (name === 'script') this.add(quotedLinks(content, contentStart));
  }

  private shortcode(name: string): void {
    const isMedia = MEDIA_SHORTCODES.test(name);
    if (!this.attributes(SHORTCODE_ATTRIBUTE, SHORTCODE_END, isMedia)) return;
    if (SAMPLE_SHORTCODES.test(name)) this.skipTo(String.raw`\[/${name}\]`);
    if (isMedia && this.position >= this.embedEnd) {
      const end = this.text.indexOf('[', this.position);
      if (end !== -1 && this.text.startsWith(`[/${name}]`, end)) this.addLoneUrls(end);
    }
  }

  /** Reads attributes up to `end`. Without that end, what looked like a tag is prose, and its links do not count. */
  private attributes(attribute: RegExp, end: RegExp, takesBareUrl: boolean): boolean {
    const found: Span[][] = [];
    let position = this.position;
    while (matchAt(end, this.text, position) === null) {
      const [written, name = takesBareUrl ? 'src' : 'text', value] = matchAt(attribute, this.text, position) ?? [];
      if (written === undefined || found.length > MAX_ATTRIBUTES) {
        // Real tags may appear between square brackets in prose, but a malformed tag contains none and can be skipped.
        if (end === TAG_END) this.position = position;
        return false;
      }
      position += written.length;
      found.push(value === undefined ? [] : attributeLinks(name.toLowerCase(), value, position - value.length));
    }
    this.position = end.lastIndex;
    this.add(found.flat());
    return true;
  }

  /** Adds each line, from here to `end`, that is one URL. A caption is prose even then. */
  private addLoneUrls(end: number): void {
    const before = this.text.slice(Math.max(0, this.position - 200), this.position);
    if (/<(?:figcaption|a)\b[^<]*$/.test(before)) return;
    let start = this.position;
    for (const line of this.text.slice(start, end).split('\n')) {
      if (isUrlValue(line)) this.urls.push({ start, end: start + line.length });
      start += line.length + 1;
    }
  }

  private add(spans: readonly Span[]): void {
    for (const span of spans) this.urls.push(span);
  }

  private skipTo(closer: string): void {
    this.position = this.next(closer) ?? this.position;
  }

  private next(closer: string): number | undefined {
    if (this.absent.has(closer)) return undefined;
    const index = matchAt(new RegExp(closer, 'gi'), this.text, this.position)?.index;
    if (index === undefined) this.absent.add(closer);
    return index;
  }
}

function attributeLinks(name: string, written: ByteString, offset: number): Span[] {
  if (/^["'][^<]*<[a-z]/i.test(written) && name !== 'style' && !LINK_ATTRIBUTES.test(name)) {
    const { urls } = new Scanner(written.slice(1, -1)).scan();
    return urls.map(({ start, end }) => ({ start: offset + 1 + start, end: offset + 1 + end }));
  }
  if (PROSE_ATTRIBUTES.test(name)) return [];
  if (name === 'style') return cssLinks(written, offset);
  const value = written.replace(
    /^(["']|&quot;|&#822[01];|\xe2\x80[\x9c\x9d])|(["']|&quot;|&#822[01];|\xe2\x80[\x9c\x9d])$/g,
    '',
  );
  if (LINK_ATTRIBUTES.test(name) || isUrlValue(value) || WRAPPED_URL.test(value)) {
    return [{ start: offset, end: offset + written.length }];
  }
  if (isCss(value)) return cssLinks(written, offset);
  return /^\s*[[{]/.test(value) || name.startsWith('on') ? quotedLinks(written, offset) : [];
}
