import { options, posts, type Recipe } from './recipe.js';

export const CONTACT_FORM_7: Recipe = {
  name: 'Contact Form 7',
  plugins: ['contact-form-7'],
  references: [{ ...posts('wpcf7_contact_form'), column: 'ID' }],
  generatedUploads: ['wpcf7_captcha'],
  visits: ['*/contact-form-7/v1/contact-forms/*/feedback*', '*/contact-form-7/v1/contact-forms/*/refill*'],
  // A captcha's secret is stored under its site key, so its own name says nothing.
  personal: [{ ...options('wpcf7'), keys: ['recaptcha', 'turnstile'], fake: 'secret' }],
  privateUploads: ['wpcf7_uploads'],
};
