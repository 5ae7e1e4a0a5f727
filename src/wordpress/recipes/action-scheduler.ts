import { options, posts, type Recipe, tables } from './recipe.js';

/** The queue of background jobs that WooCommerce and many other plugins bring along. */
export const ACTION_SCHEDULER: Recipe = {
  name: 'Action Scheduler',
  plugins: ['action-scheduler'],
  noise: [
    options('action_scheduler_lock_*'),
    ...tables('actionscheduler_actions', 'actionscheduler_groups', 'actionscheduler_claims', 'actionscheduler_logs'),
  ],
  liveOnly: [
    ...tables('actionscheduler_*'),
    posts('scheduled-action'),
    { table: 'comments', where: { comment_type: ['action_log'] } },
  ],
  markers: [
    options('schema-ActionScheduler_*', 'action_scheduler_migration_status', 'action_scheduler_hybrid_store_*'),
  ],
  harmlessJobs: ['action_scheduler/migration_hook'],
};
