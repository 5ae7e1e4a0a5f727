import { meta, metaIdentity, options, owned, posts, type Recipe, tables } from './recipe.js';

const PRODUCTS = ['product', 'product_variation'];

export const WOOCOMMERCE: Recipe = {
  name: 'WooCommerce',
  plugins: ['woocommerce'],
  tables: [
    'woocommerce_shipping_zone*',
    'woocommerce_tax_rate*',
    'wc_tax_rate_classes',
    'wc_product_download_directories',
  ],
  identities: {
    wc_orders_meta: metaIdentity('order_id', 'id'),
    woocommerce_order_itemmeta: metaIdentity('order_item_id'),
    woocommerce_payment_tokenmeta: metaIdentity('payment_token_id'),
  },
  noise: [
    ...tables('woocommerce_sessions', 'wc_rate_limits'),
    meta('usermeta', 'wc_last_active', 'wc_last_order*', 'wc_order_count*', 'wc_money_spent*'),
    meta('usermeta', '_woocommerce_tracks_anon_id', '_woocommerce_load_saved_cart_after_login'),
    options('wc_pending_batch_processes', 'wc_remote_inbox_notifications_*', 'woocommerce_marketplace_suggestions'),
    options('woocommerce_admin_notices', 'woocommerce_admin_transient_notices_queue', 'ptk_patterns'),
    options('woocommerce_tracker_last_send', 'woocommerce_tracker_ua', 'woocommerce_ces_tracks_queue'),
    options('woocommerce_task_list_tracked_completed_tasks', 'woocommerce_task_list_completed_lists'),
    options('woocommerce_admin-wc-helper-last-refresh', 'woocommerce_status_log_db_sources'),
    options('woocommerce_queue_flush_rewrite_rules', 'woocommerce_maybe_regenerate_images_hash'),
  ],
  liveOnly: [
    posts('shop_order*'),
    { table: 'comments', where: { comment_type: ['order_note', 'webhook_delivery'] } },
    meta('postmeta', '_used_by', '_coupon_held_*', '_maybe_used_by_*'),
    meta('usermeta', '_woocommerce_persistent_cart_*', 'paying_customer'),
    options('woocommerce_store_id', 'woocommerce_sales_record_*', 'woocommerce_admin_last_orders_milestone'),
    options('woocommerce_admin_scheduler_last_processed_order_*', 'woocommerce_admin_import_stats'),
    options('woocommerce_admin_report_export_status', 'woocommerce_mobile_app_usage'),
    options('woocommerce_paypal_account_restricted_status', 'wc_stock_notifications_cycle_state_*'),
    ...tables('wc_order*', 'woocommerce_order_item*', 'woocommerce_payment_token*', 'woocommerce_sessions'),
    ...tables('woocommerce_downloadable_product_permissions', 'wc_download_log', 'woocommerce_log'),
    ...tables('wc_reserved_stock', 'wc_rate_limits', 'wc_customer_lookup', 'wc_admin_note*'),
    ...tables('wc_webhooks', 'woocommerce_api_keys', 'wc_stock_notification*'),
  ],
  markers: [options('woocommerce_custom_orders_table_created')],
  totals: [
    meta('postmeta', 'total_sales', 'usage_count', '_wc_average_rating', '_wc_r*_count'),
    meta('termmeta', 'product_count_*'),
    { table: 'wc_product_meta_lookup', columns: ['total_sales', 'rating_count', 'average_rating'] },
  ],
  uses: [meta('postmeta', 'total_sales', 'usage_count')],
  stock: [meta('postmeta', '_stock')],
  relations: [
    owned('wc_product_meta_lookup.product_id', 'posts.ID'),
    owned('wc_product_attributes_lookup.product_id', 'posts.ID'),
  ],
  references: [{ table: 'woocommerce_attribute_taxonomies', column: 'attribute_name', prefix: 'pa_' }],
  restrictions: [
    {
      changing: options('woocommerce_custom_orders_table_enabled'),
      while: [posts('shop_order'), ...tables('wc_orders')],
      explanation:
        'This switches the tables in which WooCommerce looks for orders (HPOS), and the orders that production has would vanish. Switch it there first, under WooCommerce > Settings > Advanced > Features, which copies them.',
    },
  ],

  derived: [
    meta('postmeta', '_price', '_product_version'),
    ...tables('wc_product_meta_lookup', 'wc_product_attributes_lookup', 'wc_category_lookup'),
  ],
  rebuilds: [
    { after: 'post', matching: PRODUCTS, call: 'Staging\\Tasks\\rebuild_price', affectsPrices: true },
    { after: 'post', matching: PRODUCTS, call: 'Staging\\Tasks\\rebuild_product' },
    {
      after: 'term',
      matching: ['product_cat', 'product_tag', 'product_brand'],
      call: 'Staging\\Tasks\\count_products',
    },
  ],
  caches: [
    ...['product-transient-version', 'shipping-transient-version', 'wc_attribute_taxonomies', 'wc_term_counts'],
    ...['wc_products_onsale', 'wc_featured_products', 'wc_var_prices_{post}', 'wc_product_children_{post}'],
  ].map((name) => `_transient_${name}`),

  visits: [
    '*/wc/store/*',
    '*wc-ajax=*',
    '*add-to-cart=*',
    '*pay_for_order=*',
    '*?remove_item=*',
    '*?undo_item=*',
    '*?cancel_order=*',
    '*?order_again=*',
  ],
  harmlessJobs: [
    ...['wc_product_start_scheduled_sale', 'wc_product_end_scheduled_sale', 'woocommerce_scheduled_sales'],
    ...['woocommerce_run_product_attribute_lookup_update_callback', 'woocommerce_cleanup_sessions'],
    ...['woocommerce_run_product_attribute_lookup_regeneration_callback', 'woocommerce_cleanup_draft_orders'],
    ...['woocommerce_run_update_callback', 'woocommerce_update_db_to_current_version'],
    ...['wc_update_product_lookup_tables_column', 'wc_update_product_lookup_tables_rating_count_batch'],
  ],

  // The shop's tokens for woocommerce.com.
  private: [options('woocommerce_helper_data')],
  personal: [
    {
      ...options('woocommerce_paypal_settings'),
      keys: ['*api_username', '*api_password', '*api_signature', 'identity_token'],
      fake: 'secret',
    },
    {
      ...options('woocommerce_bacs_accounts', 'woocommerce_bacs_settings'),
      keys: ['account_number', 'sort_code', 'iban', 'bic'],
      fake: 'text',
    },
    { ...meta('postmeta', 'customer_email', '_billing_email'), fake: 'email' },
    // An order's meta can outlive the order.
    {
      ...meta(
        'postmeta',
        /^_(?:billing|shipping)_(?:\w+_name|company|address_\w+|city|state|postcode|phone)$/,
        /^_(?:customer_(?:ip_address|user_agent)|order_key|transaction_id)$/,
      ),
      fake: 'text',
    },
  ],
  public: [
    meta('commentmeta', 'rating'),
    meta('usermeta', 'last_update'),
    options('woocommerce_default_customer_address'),
  ],
  privateUploads: ['woocommerce_uploads', 'woocommerce_transient_files', 'wc-logs', 'wc-imports'],
};
