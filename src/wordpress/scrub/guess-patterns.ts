// Names are in lower case, with an underscore between their words.

/** Matches a name whose value is personal wherever it appears. */
export const PERSONAL_NAME =
  /(?:^|_)(?:ip(?:v[46]|_?addr(?:ess)?)?|remote_addr|user_agent|iban|bic|(?:account|routing)_number|(?:sort|swift)_code|(?:billing|customer|buyer|donor|attendee|guest|visitor|subscriber)_(?:\w*name|address\w*|city|postcode|phone|company))$/;

/** Matches a column which shows that a plugin's table describes people. */
export const PERSON_COLUMN =
  /(?:^|_)(?:e_?mail(?:_address)?|(?:tele)?phone(?:_number)?|(?:first|last|full|sur|display)_?name|birth_?(?:day|date)|date_of_birth|dob|user_(?:login|nicename)|comment_author)$/;

/** Matches a name whose value is personal only if its table or array describes a person. */
export const BESIDE_PERSON =
  /^(?:(?:user_?|nick)?name|customer|(?:shipping_|street_)?address\w*|street|city|zip(?:_?code)?|post(?:al_)?code|company|mobile|subject|message|notes?|comments?|response)$/;

/** Names whose values are always secret. Other names that mention a secret count only if the value looks like one. */
export const CERTAIN_SECRET_NAME =
  /(?:passw(?:or)?d|passphrase|secret|api_?(?:key|signature|user(?:_?name)?|login)|(?:recovery|backup|scratch)_?codes?|(?:^|_)(?:(?:smtp|ftp|db|user)?(?:pass|pwd)|token|salt|pin)|(?:secret|private|access|licen[cs]e|auth|consumer|app)_?key)$/;

/** Matches a name that may hold either a secret or the id of a choice, such as a colour scheme. The value tells. */
export const CHOICE_NAME = /^key$|(?:^|_)(?:active|current|default|selected|scheme|skin|style|layout)_key$/;

/** Matches a name whose value is the wording of a form, such as `label_password`. */
export const WORDING_NAME = /(?:^|_)(?:labels?|placeholders?|texts?|title|button|show|hide|lost|forgot|reset)_/;

/** Matches the meta keys under which page builders and WordPress keep what a page shows to everyone. */
export const LAYOUT_META =
  /^(?:_elementor_|_fl_builder_|_bricks_|_?ct_builder_|_breakdance_|_et_|_themify_|panels_data$|brizy|_wp_attachment_metadata$)/;
