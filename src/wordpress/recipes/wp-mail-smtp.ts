import { options, type Recipe, tables } from './recipe.js';

export const WP_MAIL_SMTP_LAYOUT = {
  host: ['smtp', 'host'],
  port: ['smtp', 'port'],
  encryption: ['smtp', 'encryption'],
  user: ['smtp', 'user'],
  password: ['smtp', 'pass'],
  fromEmail: [['mail', 'from_email']],
  fromName: ['mail', 'from_name'],
  stripsSlashes: true,
  useHost: [{ path: ['mail', 'mailer'], value: 'smtp' }],
  useLogin: [{ path: ['smtp', 'auth'], value: true, or: ['yes', '1', 1] }],
  skipLogin: [{ path: ['smtp', 'auth'], value: false }],
  initial: [
    { path: ['mail', 'from_email_force'], value: true },
    { path: ['mail', 'from_name_force'], value: false },
    { path: ['smtp', 'autotls'], value: true },
  ],
} as const;

export const WP_MAIL_SMTP: Recipe = {
  name: 'WP Mail SMTP',
  plugins: ['wp-mail-smtp', 'wp-mail-smtp-pro'],
  noise: [options('wp_mail_smtp_notifications', 'wp_mail_smtp_debug')],
  liveOnly: [
    ...tables('wpmailsmtp_*'),
    options('wp_mail_smtp_lite_*sent_email_counter', 'wp_mail_smtp_summary_report_email_last_sent_week'),
  ],
  // A fake would not be a valid encryption key, and the plugin generates a new key if there is none.
  private: [options('wp_mail_smtp_mail_key', 'wp_mail_smtp_connect_token')],
  smtp: {
    ...WP_MAIL_SMTP_LAYOUT,
    option: 'wp_mail_smtp',
    plugins: ['wp-mail-smtp/wp_mail_smtp.php', 'wp-mail-smtp-pro/wp_mail_smtp.php'],
    passwordStorage: { kind: 'secretbox', keyOption: 'wp_mail_smtp_mail_key', keyConstant: 'WPMS_CRYPTO_KEY' },
  },
};
