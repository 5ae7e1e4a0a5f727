<?php
// Where cron is off, runs the Action Scheduler jobs that a recipe calls harmless, such as the start of a sale.

declare(strict_types=1);

namespace Staging;

const JOBS_EVERY_SECONDS = 10;
const JOBS_AT_ONCE = 25;

/** @param string[] $hooks */
function run_harmless_jobs(array $hooks): void
{
    // The other jobs wait on purpose.
    add_hook('action_scheduler_check_pastdue_actions', LAST, static fn (): bool => false);
    add_hook('shutdown', LAST, static function () use ($hooks): void {
        $is_ready = did_action('action_scheduler_init') && did_action('wp_loaded');
        if (!$is_ready || @filemtime(JOBS_RUN_FILE) > time() - JOBS_EVERY_SECONDS || !@touch(JOBS_RUN_FILE)) {
            return;
        }
        $store = \ActionScheduler::store();
        $claim = $store->stake_claim(JOBS_AT_ONCE, null, $hooks);
        foreach ($claim->get_actions() as $id) {
            \ActionScheduler::runner()->process_action($id, 'staging');
        }
        $store->release_claim($claim);
    });
}
