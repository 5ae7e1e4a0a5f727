import { options, type Recipe } from './recipe.js';

export const WOOPAYMENTS: Recipe = {
  name: 'WooPayments',
  plugins: ['woocommerce-payments'],
  // Answers of the payment service, which the plugin fetches again when they expire.
  noise: [
    options('wcpay_account_data', 'wcpay_onboarding_fields_data', 'wcpay_business_types_data', 'wcpay_pm_*'),
    options('wcpay_fraud_services_data', 'wcpay_recommended_payment_methods', 'wcpay_payment_process_factors'),
    options('wcpay_*dispute_status_counts_cache', 'wcpay_active_dispute_cache', 'wcpay_*authorization_summary_cache'),
    options('wcpay_connect_incentive', 'wcpay_tracking_info_cache', 'wcpay_address_autocomplete_jwt'),
    options('wcpay_multi_currency_cached_currencies'),
  ],
};
