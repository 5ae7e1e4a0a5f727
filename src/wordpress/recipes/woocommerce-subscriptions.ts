import { meta, options, posts, type Recipe, tables } from './recipe.js';

export const WOOCOMMERCE_SUBSCRIPTIONS: Recipe = {
  name: 'WooCommerce Subscriptions',
  plugins: ['woocommerce-subscriptions'],
  noise: [meta('usermeta', '_wcs_subscription_ids_cache*')],
  liveOnly: [
    posts('shop_subscription', 'payment_retry'),
    ...tables('wcs_payment_retries'),
    // With another site's address here, production would take itself for a copy and stop charging for renewals.
    options('wc_subscriptions_siteurl', 'wcs_ignore_duplicate_siteurl_notice'),
    options('woocommerce_subscriptions_failed_scheduled_actions', 'wcs_fatal_error_handling_ipn*', 'wcs_paypal_*'),
  ],
};
