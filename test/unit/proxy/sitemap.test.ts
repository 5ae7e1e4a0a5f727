import { expect, test } from 'vitest';
import { sitemapPages } from '../../../src/proxy/cache/sitemap.js';

const ORIGIN = 'https://shop.test';
const list = (tag, links) => `<${tag}>${links.map((link) => `<url><loc>${link}</loc></url>`).join('')}</${tag}>`;
const urlset = (...links) => list('urlset', links);
const index = (...links) => list('sitemapindex', links);

/** `answer` gives a path's body, or `{ location }`. */
async function crawl(answer, most = 10) {
  const asked = [];
  const visit = async (url) => {
    asked.push(url.href);
    const found = answer(url.pathname + url.search);
    if (typeof found === 'string') return { status: 200, headers: {}, body: found };
    return { status: found ? 301 : 404, headers: found ?? {}, body: '' };
  };
  const pages = await sitemapPages({ visit }, ORIGIN, most);
  return { asked, pages: pages.map(({ href }) => href.replace(ORIGIN, '')) };
}

test.for([
  ['no sitemap', {}, ['/']],
  [
    'robots.txt',
    { '/robots.txt': `User-agent: *\r\nSITEMAP: ${ORIGIN}/s.xml\r\n`, '/s.xml': urlset(`${ORIGIN}/a/`) },
    ['/', '/a/'],
  ],
  [
    'a redirect',
    { '/wp-sitemap.xml': { location: '/s.xml' }, '/s.xml': urlset(`${ORIGIN}/`, `${ORIGIN}/a/`) },
    ['/', '/a/'],
  ],
  [
    'plain permalinks',
    {
      '/?sitemap=index': index(`${ORIGIN}/?sitemap=posts&amp;paged=1`),
      '/?sitemap=posts&paged=1': urlset(`${ORIGIN}/?cat=1&#038;paged=2`),
    },
    ['/', '/?cat=1&paged=2'],
  ],
  ['CDATA', { '/wp-sitemap.xml': urlset(`\n <![CDATA[${ORIGIN}/é/]]>\n`, 'http://[') }, ['/', '/%C3%A9/']],
  ['a loop', { '/wp-sitemap.xml': index('/wp-sitemap.xml', '/s.xml'), '/s.xml': { location: '/s.xml' } }, ['/']],
])('the pages are found with %s', async ([, files, pages]) => {
  expect((await crawl((path) => files[path])).pages).toEqual(pages);
});

test('no other host, port or scheme is asked or listed', async () => {
  const others = ['https://other.test/x', '//other.test/x', 'http://shop.test/x', `${ORIGIN}:8443/x`];
  const files = {
    '/robots.txt': others.map((link) => `Sitemap: ${link}\n`).join(''),
    '/?robots=1': { location: others[0] },
    '/wp-sitemap.xml': index(...others, '/s.xml'),
    '/s.xml': urlset(...others, '/a/'),
  };
  const { asked, pages } = await crawl((path) => files[path]);

  expect(pages).toEqual(['/', '/a/']);
  expect(asked.filter((href) => href.endsWith('/x'))).toEqual([]);
});

test('it stops at the limit, and in an index without end', async () => {
  const files = { '/wp-sitemap.xml': index('/1.xml', '/2.xml'), '/1.xml': urlset('/a/', '/b/', '/c/') };
  const limited = await crawl((path) => files[path], 3);

  expect(limited.pages).toEqual(['/', '/a/', '/b/']);
  expect(limited.asked).not.toContain(`${ORIGIN}/2.xml`);
  expect((await crawl((path) => index(`${path}1`))).asked).toHaveLength(50);
});
