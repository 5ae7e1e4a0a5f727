import type { Command } from 'commander';
import { add, ENV } from './add.js';

export function declareBackup(program: Command): void {
  add(
    program,
    'backup',
    "write an environment's whole database and its uploads to one file",
    'backup --output /mnt/backups',
    () => import('../commands/backup.js'),
  )
    .argument(...ENV)
    .option('-o, --output <PATH>', 'a file, or a folder to make one in (default: backups/, which git ignores)');

  add(
    program,
    'restore',
    "deploy a backup's database and uploads, and keep what they replace",
    'restore production backups/shop-production-20300101T040000Z.tar',
    () => import('../commands/restore.js'),
  )
    .argument('<ENV>', 'the environment')
    .argument('<FILE>', 'the backup')
    .option('--ref <REF>', 'the commit whose files to run (default: the one that ran when the backup was made)')
    .option('--discard', "go on although the environment's files have edits that git lacks");
}
