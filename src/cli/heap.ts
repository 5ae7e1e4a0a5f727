import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';

/** They stream whole databases through a heap that also holds the Docker client and the list of a site's files. */
const LARGE_COMMANDS = ['deploy', 'diff', 'init', 'promote', 'pull', 'rollback', 'snapshot'];

/**
 * Left to itself V8 takes 32 MB for new objects, and lets garbage grow to as much as four times the live heap. Sizes
 * are fixed before any script runs, but these rates still count, as long as the command's code is not yet loaded.
 */
export function keepHeapSmall(_program: Command, command: Command): void {
  if (LARGE_COMMANDS.includes(command.name()))
    setFlagsFromString('--semi-space-growth-factor=1 --heap-growing-percent=25');
}
