import { type Recipe, tables } from './recipe.js';

export const FLUENT_SMTP: Recipe = {
  name: 'FluentSMTP',
  plugins: ['fluent-smtp'],
  liveOnly: tables('fsmpt_email_logs'),
  smtp: {
    option: 'fluentmail-settings',
    plugins: ['fluent-smtp/fluent-smtp.php'],
    hasConnections: true,
    host: ['host'],
    port: ['port'],
    encryption: ['encryption'],
    user: ['username'],
    password: ['password'],
    fromEmail: [['sender_email']],
    fromName: ['sender_name'],
    passwordStorage: { kind: 'fluent' },
    useHost: [{ path: ['provider'], value: 'smtp' }],
    useLogin: [
      { path: ['auth'], value: 'yes' },
      { path: ['key_store'], value: 'db' },
    ],
    skipLogin: [{ path: ['auth'], value: 'no' }],
    initial: [
      { path: ['force_from_name'], value: 'no' },
      { path: ['force_from_email'], value: 'yes' },
      { path: ['return_path'], value: 'yes' },
      { path: ['auto_tls'], value: 'yes' },
    ],
  },
};
