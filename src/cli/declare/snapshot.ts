import type { Command } from 'commander';
import { add } from './add.js';
import { conflictOption, databaseOption } from './deploy.js';

const SIDE_EFFECTS = ['--side-effects', 'also take what page views and visitors wrote there'] as const;

export function declareSnapshot(program: Command): void {
  add(
    program,
    'diff',
    'show what an environment has that git lacks',
    'diff staging',
    () => import('../commands/diff.js'),
    { failureCode: 2, readsWholeDatabase: true },
  )
    .argument('<ENV>', 'the environment')
    .option(...SIDE_EFFECTS);

  add(
    program,
    'snapshot',
    "write an environment's edits, in its database and its files, into the repository",
    'snapshot staging --commit',
    () => import('../commands/snapshot.js'),
    { readsWholeDatabase: true },
  )
    .argument('<ENV>', 'the environment')
    .option('--commit', 'commit them, with a message that says what changed')
    .option('--push', 'commit, then push')
    .option(...SIDE_EFFECTS);

  add(
    program,
    'pull',
    "write production's content into the repository, without its secrets and its visitors' personal data",
    'pull --commit',
    () => import('../commands/pull.js'),
    { readsWholeDatabase: true },
  )
    .option('--commit', 'commit it, with a message that says what changed')
    .option('--push', 'commit, then push');

  add(
    program,
    'promote',
    "commit an environment's edits, and deploy them to production",
    'promote --push',
    () => import('../commands/promote.js'),
    { readsWholeDatabase: true },
  )
    .argument('[ENV]', 'the environment that has them', 'staging')
    .option('--push', 'push the commit before the deploy')
    .option(...SIDE_EFFECTS)
    .option('--discard', "go on although production's files have edits that git lacks")
    .option('--forward-only', 'refuse if a newer commit has gone live meanwhile')
    .addOption(databaseOption())
    .addOption(conflictOption('stop'));
}
