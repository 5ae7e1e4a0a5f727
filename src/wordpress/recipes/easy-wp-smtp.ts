import { options, type Recipe, tables } from './recipe.js';
import { WP_MAIL_SMTP_LAYOUT } from './wp-mail-smtp.js';

export const EASY_WP_SMTP: Recipe = {
  name: 'Easy WP SMTP',
  plugins: ['easy-wp-smtp', 'easy-wp-smtp-pro'],
  liveOnly: tables('easywpsmtp_*'),
  // A fake would not be a valid encryption key, and the plugin generates a new key if there is none.
  private: [options('easy_wp_smtp_mail_key')],
  smtp: {
    ...WP_MAIL_SMTP_LAYOUT,
    option: 'easy_wp_smtp',
    plugins: ['easy-wp-smtp/easy-wp-smtp.php', 'easy-wp-smtp-pro/easy-wp-smtp.php'],
    legacyOption: 'swpsmtp_options',
    passwordStorage: { kind: 'secretbox', keyOption: 'easy_wp_smtp_mail_key', keyConstant: 'EASY_WP_SMTP_CRYPTO_KEY' },
  },
};
