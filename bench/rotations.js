import { execa } from 'execa';
import { connectEngine } from '../dist/engine/connect.js';
import { startLoad } from '../test/support/load.js';
import { SITE_URL, withSite } from './support/site.js';

const ROTATIONS = 100;
// An image is rebuilt flat after 50 layers, so use rises and falls in that rhythm. Each half holds one peak.
const HALF = 55;
const COMMENT = `<?php require 'wp-load.php';
  echo wp_insert_comment(['comment_post_ID' => 1, 'comment_content' => 'Hi', 'comment_type' => 'bench']);`;

/** Deploys that each change a file and a post, while one visitor reads and another writes. */
export default function benchmark() {
  return withSite('bench-rotations', async (site) => {
    const query = async (sql) =>
      (await execa('staging', ['-C', site.directory, 'db', 'query', 'production', sql])).stdout.split('\n');
    await site.staging('deploy');
    await site.staging('pull', '--commit');
    await site.commit({ 'site/comment.php': COMMENT });
    await site.staging('deploy');

    const acknowledged = [];
    const accept = (id) => /^[1-9]\d*$/.test(id) && acknowledged.push(id);
    const options = { clients: 1, longestMs: 3_600_000 };
    const loads = [startLoad(SITE_URL, options), startLoad(`${SITE_URL}/comment.php`, { ...options, accept })];
    const uses = [];
    try {
      for (let rotation = 1; rotation <= ROTATIONS; rotation++) {
        await site.edit();
        await site.deployEdit();
        if (rotation % 5 === 0)
          uses.push({ rotation, schemas: (await query('SHOW DATABASES')).length, ...(await use()) });
      }
    } finally {
      await Promise.all(loads.map((load) => load.stop()));
    }

    const stored = await query("SELECT comment_ID FROM wp_comments WHERE comment_type = 'bench'");
    const [kept, told] = [new Set(stored), new Set(acknowledged)];
    const lost = acknowledged.filter((id) => !kept.has(id));
    const untold = stored.filter((id) => !told.has(id));
    const failures = loads.flatMap(({ result }) => result.failures);
    console.error(failures.join('\n'), uses);
    if (failures.length + lost.length + untold.length > 0 || told.size === 0) process.exitCode = 1;
    const peaks = (name, unit) => {
      const peak = (some) => Math.max(...some.map((each) => each[name]));
      const value = peak(uses.filter(({ rotation }) => rotation > HALF));
      const baseline = peak(uses.filter(({ rotation }) => rotation <= HALF));
      return { name: `most ${name} after rotation ${HALF}, against before`, value, unit, baseline, target: 'level' };
    };
    return [
      { name: `requests in ${ROTATIONS} rotations`, value: String(loads[0].result.served + loads[1].result.served) },
      { name: 'failed requests', value: failures.length, target: '0' },
      { name: 'acknowledged writes', value: String(acknowledged.length) },
      { name: 'lost writes', value: lost.length, target: '0' },
      { name: 'writes stored but never acknowledged', value: untold.length, target: '0' },
      ...['containers', 'images', 'volumes', 'schemas'].map((name) => peaks(name)),
      peaks('layers', 'MB'),
    ];
  });
}

async function use() {
  const { docker } = await connectEngine(undefined);
  const { Containers, Volumes, LayersSize } = await docker.df();
  const images = (await docker.listImages({ all: true })).length;
  return { containers: Containers.length, images, volumes: Volumes.length, layers: LayersSize / 1e6 };
}
