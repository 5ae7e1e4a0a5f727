import { expect, test } from 'vitest';
import { NEW, OLD, replace, s, utf8 } from './support/values.js';

// In each case LINK must move and TEXT must stay.
const fill = (template, link) => utf8(template).replaceAll('LINK', link).replaceAll('TEXT', OLD);
const linksOnly = (text) => replace(text, OLD, NEW, { linksOnly: true });

test.each([
  'LINK',
  ' LINK/a?b=1#c\n',
  'LINK/uploads/Price list.pdf',
  'LINK/a.png 300w, LINK/b.png 600w',
  'LINK/episode.mp3\n1234\naudio/mpeg\n',
  'LINK/voilà/日本',
  '<script>go("LINK/voilà/a")</script>[a b="url:LINK/voilà/a"]',
  'TEXT is our address',
  'TEXT/a is mirrored at example.org',
  'TEXT是我们的网站',
  'Our address:\nTEXT\nCome by.',
  '<p>TEXT</p>',
  '<a href="LINK/a">TEXT/a</a>',
  "<A\nHREF = 'LINK' title='TEXT'>x</A>",
  '<a href=LINK/a>TEXT</a>',
  '<a title="a > b" href="LINK">x</a>',
  '<img alt="From TEXT" src="LINK/a b.png" srcset="LINK/a.png 1x, LINK/b.png 2x" data-large-file="LINK/c.png"/>',
  '<form action="LINK"><input placeholder="TEXT" value="Try TEXT" aria-label="TEXT"></form>',
  '<meta http-equiv="refresh" content="0; url=LINK/a"><meta property="og:image" content="LINK/a.png">',
  '<div style="background:url(&quot;LINK/a.png&quot;)">url(TEXT/a.png)</div>',
  '<div data-settings="{&quot;u&quot;:&quot;LINK/a&quot;,&quot;t&quot;:&quot;See TEXT&quot;}"></div>',
  `<button onclick="location='LINK/a'">TEXT</button>`,
  '<style>@import "LINK/a.css"; /* url(TEXT) */ a{background:URL( LINK/a.png )}</style> TEXT',
  '<script>fetch("LINK/api"); // TEXT\nalert("Visit TEXT")</script>',
  '/* From TEXT */\n.hero > a:hover { background: url(\'LINK/a.png\'); content: "TEXT" }',
  '@import url(LINK/a.css);',
  'background-image: url(LINK/a.png)',
  'color: red; background: url("LINK/a.png");',
  'Tip: write url(TEXT/a.png) or @import "TEXT/a.css" in your CSS.',
  'Add this: body { background: url(TEXT/a.png) }',
  '<code>TEXT</code><a href="LINK">x</a>',
  '<pre class="wp-block-code"><code>&lt;a href="TEXT"&gt; <img src="TEXT/a.png"> [a url="TEXT"]</code></pre><img src="LINK">',
  '<pre class="wp-block-verse"><a href="LINK">TEXT</a></pre>',
  '<code>never closed <a href="LINK">x</a>',
  '&lt;a href="TEXT"&gt; &lt;style&gt;a{background:url(TEXT)}&lt;/style&gt;',
  'Set href="TEXT" or src="TEXT" by hand',
  'if a <b then TEXT is <i>fine</i>',
  '<textarea><a href="TEXT"></textarea>',
  '<!-- <a href="TEXT"> -->',
  '<!-- wp:image {"url":"LINK/a.png","alt":"From TEXT"} --><img src="LINK/a.png"><!-- /wp:image -->',
  '<!-- wp:navigation-link {"label":"Go to TEXT","url":"LINK"} /-->',
  '<!-- wp:acme/card {"html":"\\u003ca href=\\u0022LINK\\u0022\\u003eTEXT\\u003c/a\\u003e"} /-->',
  '<!-- wp:acme/code-block-pro {"code":"TEXT"} --><a href="TEXT"><!-- /wp:acme/code-block-pro --><a href="LINK">',
  '<!-- wp:embed {"url":"LINK/p"} -->\n<figure><div class="wp-block-embed__wrapper">\nLINK/p\n</div><figcaption>TEXT/p</figcaption></figure>\n<!-- /wp:embed -->\nTEXT/p\n',
  '[button url="LINK/a" title="TEXT" link=LINK/b]TEXT[/button]',
  `[notice content="<a href='LINK'>TEXT</a>"] [he said "see <a href="LINK">TEXT</a>"] [or <code><a href="TEXT"></code>]`,
  '[embed]LINK/p[/embed] [video LINK/a.mp4] TEXT',
  '[vc_row css=".vc_1{background-image: url(LINK/a.png) !important;}"]',
  '[[button url="TEXT"]] [see TEXT for more] [TEXT]',
  '[code lang="html"]<a href="TEXT">[/code]<a href="LINK">',
  '<p>PHP stores <code>s:19:"TEXT";</code></p>',
  '{"url":"LINK","text":"Visit TEXT","html":"<a href=\\"LINK\\">TEXT</a>"}',
])('links move and the rest stays in %j', (template) => {
  expect(linksOnly(fill(template, OLD))).toBe(fill(template, NEW));
  expect(replace(fill(template, OLD))).not.toContain(OLD);
});

test('escaped and encoded links move in their own spelling', () => {
  const page = (host) =>
    `<a href="/login?to=https%3A%2F%2F${host}">x</a>[vc_btn link="url:https%3A%2F%2F${host}%2Fa|title:Buy"]` +
    String.raw`<div data-x='{"u":"https:\/\/${host}\/a"}'></div><img src="//${host}/a.png">`;
  expect(linksOnly(page('example.com'))).toBe(page('staging.example.org'));
});

test('a whole-value URL moves at any nesting, beside prose that stays', () => {
  const value = (url) => `a:2:{i:0;${s(JSON.stringify({ a: `a:1:{i:0;${s(url)}}` }))}i:1;${s(`Visit ${OLD}`)}}`;
  expect(linksOnly(value(OLD))).toBe(value(NEW));
});

test('a link in a session keeps its length right', () => {
  const value = (url) => `cart|a:1:{i:0;${s(`<a href="${url}">x</a>`)}}`;
  expect(linksOnly(value(OLD))).toBe(value(NEW));
});
