// Names are matched in lower case, with an underscore between their words: `apiKey` and `API-KEY` are `api_key`.

/** Names whose values are masked whole, since even the keys inside them are tokens. */
export const FULLY_MASKED_NAMES: readonly string[] = ['session_tokens', 'application_passwords', 'recovery_keys'];

/** Names whose values are secret, although nothing in the name says so. */
export const SECRET_NAMES: readonly string[] = [
  'adminhash',
  'new_email',
  'jetpack_private_options',
  'swpsmtp_enc_key',
  'swpsmtp_pass_encrypted',
  'mailchimp_api',
  'recaptcha',
  'authorization',
  'dsn',
  'pin',
];

export const SECRET_WORD =
  /passw(?:or)?d|passphrase|secret|credential|licen[cs]e|api_?key|token(?!iz)|(?:^|_)(?:(?:smtp|ftp|db|user)?(?:pass|pwd?)|salts?|nonces?|bearer|purchase_code|auth_code|api_?(?:signature|user(?:_?name)?|login)|(?:recovery|backup|scratch)_?codes?)\d*(?:_|$)|[a-z\d]_keys?\d*(?:_|$)|(?:access|private|auth|app|enc)key/;

/** Matches names that mention a secret, or another kind of key, but do not hold one. */
export const HARMLESS_NAME =
  /(?:^|_)(?:endpoint|url|page|enabled?|status|state|expires?|expiry|expiration|timeout|length|strength|label|title|text|message|placeholder|subject|heading|type|count|id|color|size|settings|options|version|store)$|(?:^|_)(?:meta|publishable|public|site|cache|field|sort|primary|foreign|option|setting|moderation|disallowed|blacklist|colou?r(?:_scheme)?|palette)_keys?$/;

/** Formats by which a secret is recognized anywhere. Every repeat is bounded, so matching is fast on any text. */
const SHAPES: readonly RegExp[] = [
  /\$[PH]\$[./\w]{31}/,
  /(?:\$wp)?\$2[abxy]\$\d\d\$[./\w]{53}/,
  /\$(?:argon2\w{1,2}|generic)\$[\w$=,+/-]{20,200}/,
  /-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----[^-]{0,10000}(?:-----END [A-Z ]{0,20}PRIVATE KEY-----)?/,
  /\b(?:[sr]k_(?:live|test)|whsec)_\w{8,300}/,
  /\b(?:gh[pousr]_|github_pat_|glpat-|xox[abeprs]-|xkeysib-|sk-(?:proj|ant)-|GOCSPX-|AIza|ya29\.|SG\.)[\w.-]{20,2000}/,
  /\b(?:AKIA|ASIA)[A-Z\d]{16}\b/,
  /\b(?:c[ks]_[a-f\d]{40}|key-[a-f\d]{32}|[a-f\d]{32}-us\d{1,2})\b/,
  /\beyJ[\w-]{8,2000}\.[\w-]{8,8000}\.[\w-]{8,2000}/,
  /\bBearer [\w.~+/=-]{16,2000}/,
  /hooks\.slack\.com\\?\/services[\w\\/]{20,200}/,
];

export const SECRET_SHAPE = new RegExp(SHAPES.map(({ source }) => source).join('|'), 'g');
