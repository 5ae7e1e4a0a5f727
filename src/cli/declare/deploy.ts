import { type Command, Option } from 'commander';
import { add, ENV } from './add.js';

export function declareDeploy(program: Command): void {
  add(
    program,
    'deploy',
    'replace the running site with a commit',
    'deploy staging --ref redesign',
    () => import('../commands/deploy.js'),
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
}
