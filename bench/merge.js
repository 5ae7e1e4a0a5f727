import { execFileSync } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { compare, measureCli, median } from './support/measure.js';

const URL = 'http://127.0.0.1:8898';
const CHANGED_POSTS = 50;
// It passes the gate and reaches the database, and does little else, so its time is the wait.
const PING = "<?php define('SHORTINIT', true); require 'wp-load.php'; echo $wpdb->get_var('SELECT 1');";
const EMPTY = ['post_excerpt', 'to_ping', 'pinged', 'post_content_filtered'];

/** Deploys that change 100 rows: how long a request waits, and what a million rows that git never saw add. */
export default async function benchmark({ runs }) {
  const directory = await mkdtemp(join(tmpdir(), 'staging-bench-'));
  const site = join(directory, 'bench-merge');
  const staging = (...args) => measureCli(['-C', site, '--yes', ...args]);
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=Bench', '-c', 'user.email=bench@example.com', ...args], { cwd: site });
  let version = 0;

  async function deploy() {
    await writeFile(join(site, 'database/pages.sql'), pages(++version));
    git('add', '-A');
    git('commit', '--quiet', '--message', 'Edit');
    const deployed = await staging('deploy');
    if (!deployed.stderr.includes('(100 rows)')) throw new Error(`It did not merge 100 rows:\n${deployed.stderr}`);
    return deployed;
  }
  const repeat = async (work) => {
    const samples = [];
    for (let run = 0; run < runs; run++) samples.push(await work());
    return samples;
  };

  await staging('init', '--url', URL);
  try {
    await staging('deploy');
    await staging('pull', '--commit');
    await writeFile(join(site, 'site/ping.php'), PING);
    await deploy();
    await staging('db', 'query', 'production', liveRows(0, 100));
    const small = await repeat(deploy);
    const waits = await repeat(() => slowestWhile(deploy));
    await staging('db', 'query', 'production', liveRows(100, 100_000));
    // The server is still writing those out.
    await sleep(20_000);
    const large = await repeat(deploy);
    console.error(small.at(-1).stderr, large.at(-1).stderr);
    return [
      {
        name: 'slowest request during a deploy of 100 rows',
        value: median(waits),
        unit: 'ms',
        target: 'at most 250 ms',
      },
      { name: 'the same, in the worst run', value: Math.max(...waits), unit: 'ms', target: 'at most 250 ms' },
      compare('that deploy with 1,000,000 live rows, against 1,000', large, small, 'at most 1.3'),
    ];
  } finally {
    await staging('destroy', 'production');
    await rm(directory, { recursive: true, force: true });
  }
}

async function slowestWhile(work) {
  let [slowest, isDone] = [0, false];
  const working = work().finally(() => (isDone = true));
  while (!isDone) {
    const start = performance.now();
    const answer = await (await fetch(`${URL}/ping.php`, { signal: AbortSignal.timeout(30_000) })).text();
    if (answer !== '1') throw new Error(`A request failed: ${answer}`);
    slowest = Math.max(slowest, performance.now() - start);
    await sleep(10);
  }
  await working;
  return slowest;
}

function pages(version) {
  return Array.from({ length: CHANGED_POSTS }, (_, at) => {
    const [id, content] = [102 + at * 10, `Version ${version}. `.repeat(200)];
    return `INSERT INTO wp_posts (ID, post_type, post_name, post_title, post_content, ${EMPTY.join()}) VALUES (${id}, 'page', 'p${id}', 'Page', '${content}', '', '', '', '');
      INSERT INTO wp_postmeta (meta_id, post_id, meta_key, meta_value) VALUES (${id}, ${id}, 'version', '${version}');\n`;
  }).join('');
}

/** Ten rows for each order: its post, eight meta and a note. */
function liveRows(from, to) {
  const orders = `FROM seq_${from + 1}_to_${to} orders`;
  const id = '10001 + orders.seq * 10';
  return `INSERT INTO wp_posts (ID, post_type, post_status, post_title, post_content, ${EMPTY.join()}) SELECT ${id}, 'shop_order', 'wc-completed', 'Order', '', '', '', '', '' ${orders};
    INSERT INTO wp_postmeta (post_id, meta_key, meta_value) SELECT ${id}, CONCAT('_field_', each_one.seq), MD5(orders.seq) ${orders} STRAIGHT_JOIN seq_1_to_8 each_one;
    INSERT INTO wp_comments (comment_post_ID, comment_author, comment_content, comment_type) SELECT ${id}, 'Shop', 'Paid', 'order_note' ${orders}`;
}
