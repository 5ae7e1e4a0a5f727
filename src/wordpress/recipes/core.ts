import { meta, metaIdentity, options, owned, posts, type Recipe, refers, tables } from './recipe.js';

// Matches the name of a schema version. The version of an external API is an ordinary setting.
const VERSION_NAME = /^(?!.*(?:captcha|(?:^|[_-])(?:api|ip|tls|ssl)[_-]))(?:.*[_-])?(?:db_?|schema_?)?ver(?:sion)?$/i;
const VERSION = /^\d[\w.+-]*$/;

const NOISY_OPTIONS = [
  ...['_transient_*', '_site_transient_*', 'cron', 'rewrite_rules', '*.lock', 'db_upgraded', 'can_compress_scripts'],
  ...['https_detection_errors', 'recently_activated', 'recently_edited', 'admin_email_lifespan'],
  ...['auto_core_update_failed', 'auto_plugin_theme_update_emails', 'recovery_keys', 'recovery_mode_email_last_sent'],
  'auto_core_update_notified',
];

export const CORE: Recipe = {
  name: 'WordPress',
  plugins: [],
  tables: ['blog_versions', 'sitecategories'],
  // The plain keys are for dumps with no CREATE TABLE.
  identities: {
    options: { key: ['option_name'], serial: 'option_id' },
    postmeta: metaIdentity('post_id'),
    usermeta: metaIdentity('user_id', 'umeta_id'),
    commentmeta: metaIdentity('comment_id'),
    termmeta: metaIdentity('term_id'),
    sitemeta: metaIdentity('site_id'),
    blogmeta: metaIdentity('blog_id'),
    posts: { key: ['ID'] },
    users: { key: ['ID'] },
    comments: { key: ['comment_ID'] },
    terms: { key: ['term_id'] },
    term_taxonomy: { key: ['term_taxonomy_id'] },
    term_relationships: { key: ['object_id', 'term_taxonomy_id'] },
    links: { key: ['link_id'] },
    blogs: { key: ['blog_id'] },
    site: { key: ['id'] },
  },
  noise: [
    options(...NOISY_OPTIONS),
    meta('sitemeta', ...NOISY_OPTIONS),
    meta('usermeta', 'session_tokens', 'community-events-location'),
    meta('usermeta', /^\w*(?:dashboard_quick_press_last_post_id|user-settings(?:-time)?|persisted_preferences)$/),
    meta('postmeta', '_edit_lock', '_edit_last', '_oembed_*', '_pingme', '_encloseme'),
    posts('oembed_cache'),
    { table: 'posts', where: { post_status: ['auto-draft'] } },
    { table: 'posts', where: { post_type: ['revision'], post_name: [/^\d+-autosave(?:-v1)?$/] } },
    // A hook gives this guid to the posts that it generates at every deploy.
    { table: 'posts', where: { guid: ['https://generated.invalid/*'] } },
  ],
  liveOnly: [
    ...tables('signups', 'registration_log'),
    posts('user_request'),
    meta('usermeta', '_application_passwords'),
    options('user_count', 'akismet_spam_count', 'connectors_ai_*_api_key'),
    options(/^(?:recovery_mode_)?(?:auth|secure_auth|logged_in|nonce)_(?:key|salt)$/),
  ],
  markers: [
    { table: 'options', where: { option_name: [VERSION_NAME], option_value: [VERSION] } },
    { table: 'sitemeta', where: { meta_key: [VERSION_NAME], meta_value: [VERSION] } },
  ],
  totals: [
    { table: 'posts', columns: ['comment_count'] },
    { table: 'term_taxonomy', columns: ['count'] },
    { table: 'users', columns: ['user_activation_key'] },
    {
      table: 'options',
      where: { option_name: ['*_children'], option_value: [/^a:\d+:\{(?:i:\d+;a:|\})/] },
      columns: ['option_value'],
    },
  ],
  stamps: [
    { table: 'posts', columns: ['post_modified', 'post_modified_gmt'] },
    { table: 'blogs', columns: ['last_updated'] },
  ],
  unique: [
    { table: 'users', columns: ['user_login'] },
    {
      table: 'posts',
      where: { post_status: ['publish'], post_type: ['post', 'page', 'product'] },
      columns: ['post_name', 'post_type', 'post_parent'],
    },
  ],
  relations: [
    owned('postmeta.post_id', 'posts.ID'),
    owned('comments.comment_post_ID', 'posts.ID'),
    owned('commentmeta.comment_id', 'comments.comment_ID'),
    owned('usermeta.user_id', 'users.ID'),
    owned('termmeta.term_id', 'terms.term_id'),
    owned('term_taxonomy.term_id', 'terms.term_id'),
    owned('term_relationships.object_id', 'posts.ID'),
    owned('term_relationships.term_taxonomy_id', 'term_taxonomy.term_taxonomy_id'),
    refers('posts.post_parent', 'posts.ID'),
    refers('posts.post_author', 'users.ID'),
    refers('comments.comment_parent', 'comments.comment_ID'),
  ],
  // A number in a text may be no id, so these are only the kinds that do no harm where they are taken by mistake.
  references: [{ ...posts('attachment', 'wp_block', 'wp_navigation'), column: 'ID' }],
  itemKeys: ['id'],

  rebuilds: [{ after: 'file', matching: ['wp-content/themes/*/patterns/*'], call: 'Staging\\Tasks\\forget_patterns' }],
  caches: ['rewrite_rules'],
  visits: ['*/admin-ajax.php?*action=heartbeat*', '*/wp-comments-post.php*', '*/wp-login.php*'],

  private: [
    { table: 'comments', where: { comment_approved: ['0', 'spam', 'trash'] } },
    // Changes of address that wait to be confirmed.
    options('adminhash'),
    meta('sitemeta', 'network_admin_hash'),
    meta('usermeta', '_new_email'),
  ],
  personal: [
    { table: 'users', columns: ['user_pass'], fake: 'hash' },
    { table: 'users', columns: ['user_email'], fake: 'email' },
    { table: 'users', columns: ['user_activation_key'], fake: 'secret' },
    { table: 'users', columns: ['user_login', 'user_nicename'], fake: 'login', unlessStaff: 'ID' },
    { table: 'users', columns: ['display_name'], fake: 'name', unlessStaff: 'ID' },
    { table: 'users', columns: ['user_url'], fake: 'url', unlessStaff: 'ID' },
    { ...meta('usermeta', '*email'), fake: 'email' },
    { ...meta('usermeta', 'billing_*', 'shipping_*'), fake: 'text' },
    // Plugins may store anything about a user or a commenter, so only the keys listed as public are not faked.
    { table: 'usermeta', columns: ['meta_value'], fake: 'text', unlessStaff: 'user_id' },
    { table: 'commentmeta', columns: ['meta_value'], fake: 'text' },
    { table: 'comments', columns: ['comment_author'], fake: 'name' },
    { table: 'comments', columns: ['comment_author_email'], fake: 'email' },
    { table: 'comments', columns: ['comment_author_url'], fake: 'url' },
    { table: 'comments', columns: ['comment_author_IP', 'comment_agent'], fake: 'text' },
    // The comment may never have been approved.
    { table: 'comments', where: { comment_approved: ['post-trashed'] }, columns: ['comment_content'], fake: 'text' },
    { table: 'posts', columns: ['post_password'], fake: 'secret' },
    { ...options('admin_email', 'new_admin_email', 'mailserver_login'), fake: 'email' },
    { ...meta('sitemeta', 'admin_email', 'new_admin_email'), fake: 'email' },
    { ...options('mailserver_pass'), fake: 'secret' },
    // Lists of commenters' addresses.
    { ...options('moderation_keys', 'disallowed_keys', 'blacklist_keys'), fake: 'text' },
  ],
  public: [
    meta('usermeta', '*capabilities', '*user_level', 'primary_blog', 'source_domain', 'locale', 'admin_color'),
    meta('usermeta', 'dismissed_wp_pointers'),
    meta('commentmeta', '_wp_trash_meta_*'),
    {
      table: 'posts',
      where: { post_status: ['publish'], post_type: ['post', 'page'], post_password: [''] },
      columns: ['post_content', 'post_excerpt'],
    },
    options('*user_roles', 'active_plugins', 'uninstall_plugins', 'sidebars_widgets'),
  ],
  privateUploads: ['wp-personal-data-exports'],
};
