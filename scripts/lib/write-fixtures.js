// scripts/engine run node scripts/lib/write-fixtures.js CLI FOLDER
// Has a released version write one file of each stored format into FOLDER, for test/unit/released.test.ts.
// The passwords and salts in them belong to a site that this script destroys.
import { cp, mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { execa } from 'execa';

const [cli, folder] = process.argv.slice(2).map((path) => resolve(path));
const scratch = await mkdtemp(join(tmpdir(), 'staging-fixtures-'));
// In place of this machine's user and host name.
const env = { GITHUB_TRIGGERING_ACTOR: 'someone', GITHUB_RUN_ID: '1' };
const staging = (site, ...args) => execa('node', [cli, '-C', join(scratch, site), ...args], { env, stdin: 'ignore' });

const OLD_SITE = `
CREATE TABLE wp_options (option_id int PRIMARY KEY, option_name varchar(191), option_value longtext, autoload varchar(20));
INSERT INTO wp_options VALUES (1,'siteurl','https://example.com','yes'),(2,'home','https://example.com','yes');
CREATE TABLE wp_posts (ID int PRIMARY KEY, post_title text, post_type varchar(20), post_status varchar(20));
INSERT INTO wp_posts VALUES (1,'Café','page','publish'),(2,'Order','shop_order','wc-completed');
CREATE TABLE wp_users (ID int PRIMARY KEY, user_login varchar(60), user_email varchar(100));
INSERT INTO wp_users VALUES (1,'ann','ann@example.org');
CREATE TABLE wp_comments (comment_ID int PRIMARY KEY, comment_post_ID int, user_id int);
INSERT INTO wp_comments VALUES (1,1,1);
`;

await mkdir(folder, { recursive: true });
try {
  await writeRepository();
  await writeServer();
} finally {
  await rm(scratch, { recursive: true });
}

async function writeRepository() {
  await writeFile(join(scratch, 'old.sql'), OLD_SITE);
  await staging('moved', 'init', '--from-sql', join(scratch, 'old.sql'));
  for (const name of ['database', '.first-deploy']) {
    const filter = (path) => !path.endsWith('.gitignore');
    await cp(join(scratch, 'moved', name), join(folder, name), { recursive: true, filter });
  }
}

async function writeServer() {
  const site = join(scratch, 'fixture');
  const git = (...args) =>
    execa('git', ['-c', 'user.name=T', '-c', 'user.email=t@example.com', ...args], { cwd: site });
  const commit = (message) => git('add', '-A').then(() => git('commit', '--allow-empty', '-m', message));
  await staging('fixture', 'init', '--url', 'http://localhost:8099');
  await commit('Start');
  try {
    await staging('fixture', 'deploy');
    await staging('fixture', 'snapshot', 'production', '--commit');
    const posts = join(site, 'database/2-rows/wp_posts.0000000000.sql');
    await writeFile(posts, (await readFile(posts, 'utf8')).replace('Hello world!', 'Café'));
    await commit('Rename a post');
    await staging('fixture', 'deploy');
    await staging('fixture', 'exec', 'production', '--', 'bash', '-c', 'printf hello >wp-content/uploads/hello.txt');
    await staging('fixture', 'backup', 'production', '--output', join(scratch, 'backup.tar'));
    await writeFile(join(folder, 'backup.tar'), await readFile(join(scratch, 'backup.tar')));

    const inside = async (container, command) =>
      (await execa('docker', ['exec', container, 'bash', '-c', command])).stdout;
    const record = await inside('staging-state', 'cat /state/environments/fixture_production/record.json');
    await writeFile(join(folder, 'record.json'), record);
    const entry = await inside(
      'staging_fixture_production_database',
      'MYSQL_PWD=$(</etc/staging/root-password) mariadb -uroot -h127.0.0.1 -Ne "SELECT HEX(body) FROM staging.changesets"',
    );
    await writeFile(join(folder, 'changeset.json.gz'), Buffer.from(entry, 'hex'));
  } finally {
    await staging('fixture', 'destroy', 'production', '--yes');
  }
}
