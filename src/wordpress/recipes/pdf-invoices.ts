import { options, type Recipe, tables } from './recipe.js';

export const PDF_INVOICES: Recipe = {
  name: 'PDF Invoices & Packing Slips',
  plugins: ['woocommerce-pdf-invoices-packing-slips'],
  noise: [options('wpo_ips_semaphore_lock_*', 'wpo_wcpdf_extensions_license_cache')],
  // The tables hold the invoice numbers that were given out, and the option names the folder of the invoices.
  liveOnly: [...tables('wcpdf_*'), options('wpo_wcpdf_random_string')],
  visits: ['*action=generate_wpo_wcpdf*'],
  privateUploads: ['wpo_wcpdf*'],
};
