import { type Recipe, tables } from './recipe.js';

export const POST_SMTP: Recipe = {
  name: 'Post SMTP',
  plugins: ['post-smtp'],
  liveOnly: tables('post_smtp_log*'),
  smtp: {
    option: 'postman_options',
    plugins: ['post-smtp/postman-smtp.php'],
    host: ['hostname'],
    port: ['port'],
    encryption: ['enc_type'],
    user: ['basic_auth_username'],
    password: ['basic_auth_password'],
    fromEmail: [['sender_email'], ['envelope_sender']],
    fromName: ['sender_name'],
    passwordStorage: { kind: 'base64' },
    useHost: [{ path: ['transport_type'], value: 'smtp' }],
    useLogin: [{ path: ['auth_type'], value: 'login', or: ['plain', 'crammd5'] }],
    skipLogin: [{ path: ['auth_type'], value: 'none' }],
    initial: [],
  },
};
