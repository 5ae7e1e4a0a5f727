import type { Command } from 'commander';
import { add } from './add.js';

export function declareProxy(program: Command): void {
  const proxy = program.command('proxy').description('work with the proxy');

  add(
    proxy,
    'render',
    'print the config that the proxy would have with every environment deployed',
    'proxy render',
    () => import('../commands/proxy-render.js'),
  );

  add(
    proxy,
    'reload',
    'give the live releases the proxy settings of staging.yml, with no deploy',
    'proxy reload',
    () => import('../commands/proxy-reload.js'),
  );

  add(
    proxy,
    'check',
    "find the mistakes in a proxy's config",
    'proxy check --kind tempesta /etc/tempesta/tempesta_fw.conf',
    () => import('../commands/proxy-check.js'),
  )
    .argument('[FILE]', "a Tempesta FW config (default: this site's rendered config)")
    .option('--kind <KIND>', 'which proxy it is for: tempesta');

  add(
    program.command('cache').description("work with production's page cache"),
    'purge',
    'drop pages and fetch them again',
    'cache purge /about/',
    () => import('../commands/cache-purge.js'),
  ).argument('[URL...]', "whole URLs or paths (default: every page, then warm the sitemap's)");
}
