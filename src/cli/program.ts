import { createRequire } from 'node:module';
import { Command } from 'commander';
import { declareBackup } from './declare/backup.js';
import { declareDb } from './declare/db.js';
import { declareDeploy } from './declare/deploy.js';
import { declareInit } from './declare/init.js';
import { declareProxy } from './declare/proxy.js';
import { declareSnapshot } from './declare/snapshot.js';
import { declareUpkeep } from './declare/upkeep.js';

export function createProgram(): Command {
  const program = new Command('staging')
    .description('Deploy a WordPress site from git, with no failed request.')
    .version(version())
    .option('-C <DIR>', 'run as if started in DIR')
    .option('--json', 'print the result as JSON')
    .option('-y, --yes', 'agree to what would be asked, such as replacing data')
    .option('--verbose', 'say more, and show where an unexpected error came from')
    .configureHelp({ showGlobalOptions: true, minWidthToWrap: 10 })
    .showHelpAfterError('Add --help to see the usage.')
    .exitOverride();

  declareInit(program);
  declareDeploy(program);
  declareSnapshot(program);
  declareBackup(program);
  declareUpkeep(program);
  declareDb(program);
  declareProxy(program);
  return program;
}

function version(): string {
  const manifest: unknown = createRequire(import.meta.url)('../../package.json');
  return manifest instanceof Object && 'version' in manifest ? String(manifest.version) : '';
}
