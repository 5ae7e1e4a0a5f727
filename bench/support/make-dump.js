import { open } from 'node:fs/promises';

const SITE = 'https://example.com';
// mysqldump starts a new INSERT at about this size.
const STATEMENT_BYTES = 1024 * 1024;
const WORDS = `the of and to in is it that for with shop order coffee roast grinder morning water bean harvest farm
  price delivery customer review recipe kettle filter it's café naïve "fresh" blend taste cup week season`.split(/\s+/);
const OPTIONS = 'ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_520_ci';

const TABLES = [
  {
    name: 'wp_options',
    share: 0.03,
    row: optionRow,
    definition: `\`option_id\` bigint(20) unsigned NOT NULL AUTO_INCREMENT,
  \`option_name\` varchar(191) NOT NULL DEFAULT '',
  \`option_value\` longtext NOT NULL,
  \`autoload\` varchar(20) NOT NULL DEFAULT 'yes',
  PRIMARY KEY (\`option_id\`),
  UNIQUE KEY \`option_name\` (\`option_name\`)`,
  },
  {
    name: 'wp_postmeta',
    share: 0.42,
    row: metaRow,
    definition: `\`meta_id\` bigint(20) unsigned NOT NULL AUTO_INCREMENT,
  \`post_id\` bigint(20) unsigned NOT NULL DEFAULT 0,
  \`meta_key\` varchar(255) DEFAULT NULL,
  \`meta_value\` longtext DEFAULT NULL,
  PRIMARY KEY (\`meta_id\`),
  KEY \`post_id\` (\`post_id\`),
  KEY \`meta_key\` (\`meta_key\`(191))`,
  },
  {
    name: 'wp_posts',
    share: 0.55,
    row: postRow,
    definition: `\`ID\` bigint(20) unsigned NOT NULL AUTO_INCREMENT,
  \`post_author\` bigint(20) unsigned NOT NULL DEFAULT 0,
  \`post_date\` datetime NOT NULL DEFAULT '0000-00-00 00:00:00',
  \`post_content\` longtext NOT NULL,
  \`post_title\` text NOT NULL,
  \`post_status\` varchar(20) NOT NULL DEFAULT 'publish',
  \`post_name\` varchar(200) NOT NULL DEFAULT '',
  \`guid\` varchar(255) NOT NULL DEFAULT '',
  \`post_type\` varchar(20) NOT NULL DEFAULT 'post',
  PRIMARY KEY (\`ID\`),
  KEY \`post_name\` (\`post_name\`(191)),
  KEY \`type_status_date\` (\`post_type\`,\`post_status\`,\`post_date\`,\`ID\`)`,
  },
];

/**
 * Writes a WordPress-like dump in mysqldump's format, the same for the same options.
 * The site's URL is in every guid, and in one other value of about every tenth row or, on request, of every row.
 */
export async function makeDump(path, { megabytes, everyRowMatches = false, prefix = 'wp_' }) {
  const random = seededRandom();
  const sentences = Array.from({ length: 500 }, () =>
    Array.from({ length: 12 }, () => WORDS[random(WORDS.length)]).join(' '),
  );
  const source = {
    random,
    text: (count) => Array.from({ length: count }, () => sentences[random(sentences.length)]).join('. '),
    origin: () => (everyRowMatches || random(10) === 0 ? SITE : 'https://cdn.partner.test'),
    everyRowMatches,
  };
  const file = await open(path, 'w');
  try {
    await file.write(`-- MySQL dump 10.13  Distrib 8.0.36, for Linux (x86_64)

/*!40101 SET NAMES utf8mb4 */;
/*!40103 SET TIME_ZONE='+00:00' */;
/*!40014 SET @OLD_UNIQUE_CHECKS=@@UNIQUE_CHECKS, UNIQUE_CHECKS=0 */;
/*!40101 SET @OLD_SQL_MODE=@@SQL_MODE, SQL_MODE='NO_AUTO_VALUE_ON_ZERO' */;
`);
    for (const table of TABLES)
      await writeTable(
        file,
        { ...table, name: table.name.replace('wp_', prefix) },
        megabytes * 1e6 * table.share,
        source,
      );
    await file.write(`
/*!40101 SET SQL_MODE=@OLD_SQL_MODE */;
/*!40014 SET UNIQUE_CHECKS=@OLD_UNIQUE_CHECKS */;

-- Dump completed on 2026-01-01  0:00:00
`);
  } finally {
    await file.close();
  }
}

async function writeTable(file, { name, definition, row }, sizeBytes, source) {
  await file.write(`\nDROP TABLE IF EXISTS \`${name}\`;\nCREATE TABLE \`${name}\` (\n  ${definition}\n) ${OPTIONS};\n`);
  await file.write(`\nLOCK TABLES \`${name}\` WRITE;\n`);
  for (let id = 1, written = 0; written < sizeBytes;) {
    const tuples = [];
    for (let length = 0; length < Math.min(STATEMENT_BYTES, sizeBytes - written); length += tuples.at(-1).length) {
      tuples.push(`(${row(id++, source).map(literal).join(',')})`);
    }
    written += (await file.write(`INSERT INTO \`${name}\` VALUES ${tuples.join(',')};\n`)).bytesWritten;
  }
  await file.write('UNLOCK TABLES;\n');
}

function optionRow(id, { text, origin }) {
  if (id <= 2) return [id, id === 1 ? 'siteurl' : 'home', SITE, 'yes'];
  return [id, `widget_${id}`, serialize({ title: text(1), link: `${origin()}/page-${id}/`, body: text(4) }), 'no'];
}

function metaRow(id, { random, text, origin, everyRowMatches }) {
  const start = [id, Math.ceil(id / 12)];
  const kind = random(everyRowMatches ? 3 : 8);
  const image = () => `${origin()}/wp-content/uploads/2026/01/photo-${id}.jpg`;
  if (kind === 0) return [...start, '_gallery', serialize({ url: image(), alt: text(1), sizes: { large: '1024' } })];
  if (kind === 1) {
    const json = JSON.stringify([{ id, settings: { image: { url: image() }, caption: text(3) } }]);
    return [...start, '_builder_data', json.replaceAll('/', '\\/')];
  }
  if (kind === 2) return [...start, '_source_url', image()];
  return [...start, ['_price', '_stock', '_edit_last', '_thumbnail_id', 'total_sales'][kind - 3], `${random(10000)}`];
}

function postRow(id, { random, text, origin }) {
  const paragraph = () => `<!-- wp:paragraph -->\n<p>${text(5)}</p>\n<!-- /wp:paragraph -->\n\n`;
  const body = Array.from({ length: 1 + random(14) }, paragraph).join('');
  const content = `${body}<p><a href="${origin()}/post-${id - 1}/">${text(1)}</a></p>`;
  return [id, 1, '2026-01-01 12:00:00', content, text(1), 'publish', `post-${id}`, `${SITE}/?p=${id}`, 'post'];
}

function serialize(value) {
  if (typeof value === 'string') return `s:${Buffer.byteLength(value)}:"${value}";`;
  const entries = Object.entries(value);
  return `a:${entries.length}:{${entries.map(([key, item]) => serialize(key) + serialize(item)).join('')}}`;
}

function literal(value) {
  return typeof value === 'number' ? value : `'${value.replace(/['"\\]/g, '\\$&').replaceAll('\n', '\\n')}'`;
}

function seededRandom() {
  let state = 1;
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
}
