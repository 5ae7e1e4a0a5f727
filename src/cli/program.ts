import { createRequire } from 'node:module';
import { Command, InvalidArgumentError, Option } from 'commander';
import type { Context } from './context.js';

type Load<Args extends unknown[]> = () => Promise<{ run(context: Context, ...args: Args): Promise<void> }>;

const ENV = ['[ENV]', 'the environment', 'production'] as const;

/** Declares the command line. A command's code is loaded only when it runs, which keeps `--help` instant. */
export function createProgram(): Command {
  const program = new Command('staging')
    .description('Deploy a WordPress site from git, with no failed request.')
    .version(version())
    .option('-C <DIR>', 'run as if started in DIR')
    .option('--json', 'print the result as JSON')
    .option('-y, --yes', 'agree to what would be asked, such as replacing data')
    .option('--verbose', 'say more, and show where an unexpected error came from')
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError('Add --help to see the usage.')
    .exitOverride();

  const add = <Args extends unknown[]>(
    parent: Command,
    name: string,
    summary: string,
    example: string,
    load: Load<Args>,
  ): Command =>
    parent
      .command(name)
      .description(summary)
      .addHelpText('after', `\nExample:\n  staging ${example}`)
      .action(async (...args: Args) => {
        const { execute } = await import('./execute.js');
        await execute(program.opts(), async (context) => (await load()).run(context, ...args));
      });

  add(
    program,
    'init',
    'start a site repository, new or from an existing site',
    'init --url http://example.com --from-sql dump.sql.gz --from-files public_html',
    () => import('./commands/init.js'),
  )
    .option('--url <URL>', "production's address (default: http://localhost:8080)")
    .option('--server <URL>', "where it runs (default: this machine's Docker)")
    .option('--name <NAME>', "the site's name on the server (default: the folder's)")
    .option('--from-sql <FILE>', 'a dump of an existing site, plain or gzip')
    .option('--from-files <DIR>', 'its files: the whole install, or wp-content')
    .option('--table-prefix <PREFIX>', 'which install to take from a dump that holds several');

  add(
    program,
    'deploy',
    'replace the running site with a commit',
    'deploy staging --ref redesign',
    () => import('./commands/deploy.js'),
  )
    .argument(...ENV)
    .option('--ref <REF>', 'the branch, tag or commit to deploy', 'HEAD')
    .option('--dry-run', 'check everything and say what would change')
    .option('--discard', 'go on although the environment has edits that git lacks')
    .option('--force', 'start a fresh container even when nothing changed')
    .addOption(
      new Option(
        '--db <MODE>',
        'load the dump afresh, or keep the live data (default: keep, unless the dump changed)',
      ).choices(['replace', 'keep']),
    );

  add(
    program,
    'diff',
    'show what an environment has that git lacks',
    'diff staging',
    () => import('./commands/diff.js'),
  ).argument('<ENV>', 'the environment');

  add(
    program,
    'snapshot',
    "write an environment's edits, in its database and its files, into the repository",
    'snapshot staging --commit',
    () => import('./commands/snapshot.js'),
  )
    .argument('<ENV>', 'the environment')
    .option('--commit', 'commit them, with a message that says what changed')
    .option('--push', 'commit, then push');

  add(
    program,
    'promote',
    "commit an environment's edits, and deploy them to production",
    'promote --push',
    () => import('./commands/promote.js'),
  )
    .argument('[ENV]', 'the environment that has them', 'staging')
    .option('--push', 'push the commit before the deploy')
    .option('--discard', "go on although production's files have edits that git lacks")
    .addOption(new Option('--db <MODE>', 'as for deploy').choices(['replace', 'keep']));

  add(program, 'status', 'show what runs where', 'status --json', () => import('./commands/status.js'));

  add(
    program,
    'releases',
    "list an environment's deploys",
    'releases staging',
    () => import('./commands/releases.js'),
  ).argument(...ENV);

  add(program, 'open', 'print how a browser gets to an environment', 'open staging', () => import('./commands/open.js'))
    .argument(...ENV)
    .option('--revoke', 'on a route by cookie, replace the secret link with a new one');

  add(program, 'logs', "print an environment's logs", 'logs staging --follow', () => import('./commands/logs.js'))
    .argument(...ENV)
    .option('-f, --follow', 'keep printing until Ctrl-C or the next deploy')
    .option('-n, --tail <LINES>', 'how many of the last lines', wholeNumber, 200)
    .addOption(new Option('--service <NAME>', 'whose logs').choices(['web', 'database', 'proxy']).default('web'));

  add(
    program,
    'exec',
    'run a command in the live container, in the document root',
    'exec staging -- ls wp-content/plugins',
    () => import('./commands/exec.js'),
  )
    .usage('[options] <ENV> -- <CMD...>')
    .argument('<ENV>', 'the environment')
    .argument('<CMD...>', 'the command and its arguments')
    .option('--user <USER>', 'whom to run it as', 'www-data');

  add(
    program,
    'destroy',
    'delete an environment with its database and uploads',
    'destroy staging',
    () => import('./commands/destroy.js'),
  ).argument('<ENV>', 'the environment');

  const db = program.command('db').description('query a database, or work on dumps');

  add(
    db,
    'query',
    'run SQL, and print tab-separated rows with no header',
    'db query production "SELECT COUNT(*) FROM wp_comments"',
    () => import('./commands/db-query.js'),
  )
    .argument('<ENV>', 'the environment')
    .argument('<SQL>', 'one or more statements, or - to read them from stdin')
    .option('--raw', 'do not escape tabs, newlines and backslashes in values')
    .option('--release <NUMBER>', 'query the data of an earlier release that is still kept', wholeNumber);

  add(
    db,
    'replace',
    'replace a URL, a host or a text in a dump',
    'db replace https://old.example https://new.example dump.sql > new.sql',
    () => import('./commands/db-replace.js'),
  )
    .argument('<OLD>', 'what to find')
    .argument('<NEW>', 'what to put in its place')
    .argument('[FILE]', 'a dump file or folder (default: stdin)')
    .option('--links-only', 'leave prose and code samples as they are')
    .option('--repair', 'correct the lengths in broken serialized values that have a match')
    .option('--dry-run', 'only count, by table')
    .option('-o, --output <FILE>', 'write here instead of stdout');

  add(
    db,
    'rewrite',
    "apply an environment's fields to a dump",
    'db rewrite staging dump.sql > staging.sql',
    () => import('./commands/db-rewrite.js'),
  )
    .argument('<ENV>', 'the environment')
    .argument('[FILE]', 'a dump file or folder (default: stdin)')
    .option('-o, --output <FILE>', 'write here instead of stdout');

  add(
    db,
    'diff',
    'show what differs between two dumps; exit 0 if nothing, 1 if something, 2 on failure',
    'db diff HEAD database',
    () => import('./commands/db-diff.js'),
  )
    .argument('<A>', 'the earlier dump: a file, a folder, a git ref, or - for stdin')
    .argument('<B>', 'the later one')
    .option('--all', 'also show noise: transients, cron, login tokens, edit locks')
    .option('--as-fields', 'print the fields: block for staging.yml that turns A into B');

  const proxy = program.command('proxy').description('work with the proxy');

  add(
    proxy,
    'render',
    'print the config that the proxy would have with every environment deployed',
    'proxy render',
    () => import('./commands/proxy-render.js'),
  );

  add(
    proxy,
    'reload',
    'give the live releases the proxy settings of staging.yml, with no deploy',
    'proxy reload',
    () => import('./commands/proxy-reload.js'),
  );

  add(
    proxy,
    'check',
    "find the mistakes in a proxy's config",
    'proxy check --kind tempesta /etc/tempesta/tempesta_fw.conf',
    () => import('./commands/proxy-check.js'),
  )
    .argument('[FILE]', "a Tempesta FW config (default: this site's rendered config)")
    .option('--kind <KIND>', 'which proxy it is for: tempesta');

  add(
    program.command('cache').description("work with production's page cache"),
    'purge',
    'drop pages and fetch them again',
    'cache purge /about/',
    () => import('./commands/cache-purge.js'),
  ).argument('[URL...]', "whole URLs or paths (default: every page, then warm the sitemap's)");

  return program;
}

function wholeNumber(text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number.');
}

function version(): string {
  const manifest: unknown = createRequire(import.meta.url)('../../package.json');
  return manifest instanceof Object && 'version' in manifest ? String(manifest.version) : '';
}
