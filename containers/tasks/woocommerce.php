<?php
// The rebuilds of WooCommerce's recipe. Saving a product would not do: WooCommerce derives a value only from a change
// that it has seen itself.

declare(strict_types=1);

namespace Staging\Tasks;

use Automattic\WooCommerce\Internal\ProductAttributesLookup\LookupDataStore;

/** Sets the price that is charged and the stock status. Call it for a product after its variations. */
function rebuild_price(int $id): void
{
    $product = wc_get_product($id);
    if (!$product) {
        return;
    }
    wc_delete_product_transients($id);
    if ($product instanceof \WC_Product_Variable) {
        $product = wc_get_product($id);
        $product->get_data_store()->sync_price($product);
    } elseif ($product->is_type(['simple', 'variation', 'external', 'subscription', 'subscription_variation'])) {
        // Another type of product has its own idea of a price.
        update_active_price($product);
    }

    $status = $product->get_stock_status('edit');
    $product->validate_props();
    if ($product->get_stock_status('edit') !== $status) {
        $product->save();
    }
    $update_lookup = fn () => $this->update_lookup_table($id, 'wc_product_meta_lookup');
    $update_lookup->call(new \WC_Product_Data_Store_CPT());
    wc_delete_product_transients($id);
}

function update_active_price(\WC_Product $product): void
{
    [$id, $regular, $sale] = [$product->get_id(), $product->get_regular_price('edit'), $product->get_sale_price('edit')];
    if ($sale !== '' && (float) $sale >= (float) $regular) {
        update_post_meta($id, '_sale_price', '');
    }
    // A plugin that lets customers name their price sets only this one.
    if ($regular === '') {
        return;
    }
    $price = $product->is_on_sale('edit') ? $sale : $regular;
    if (get_post_meta($id, '_price', true) !== $price && !update_post_meta($id, '_price', $price)) {
        throw new \RuntimeException("The price of product $id could not be written.");
    }
}

/** Updates the attribute filters, the jobs that start and end a sale, and the counts of the product's categories. */
function rebuild_product(int $id): void
{
    if (class_exists(LookupDataStore::class)) {
        wc_get_container()->get(LookupDataStore::class)->run_update_callback($id, LookupDataStore::ACTION_INSERT);
    }
    $product = wc_get_product($id);
    if (!$product) {
        return;
    }
    // Before 10.5, one daily job finds all sales.
    if (function_exists('wc_maybe_schedule_product_sale_events')) {
        wc_maybe_schedule_product_sale_events($id, $product);
    }
    $is_out_of_stock = $product->get_stock_status() === 'outofstock';
    if ($is_out_of_stock !== has_term('outofstock', 'product_visibility', $id)) {
        ($is_out_of_stock ? 'wp_add_object_terms' : 'wp_remove_object_terms')($id, 'outofstock', 'product_visibility');
    }
    _wc_recount_terms_by_product($id);
    \WC_Cache_Helper::invalidate_attribute_count(array_keys($product->get_attributes()));
    wc_delete_product_transients($id);
}

function count_products(int $term_id): void
{
    $term = get_term($term_id);
    if ($term instanceof \WP_Term) {
        _wc_term_recount([$term_id => $term->parent], get_taxonomy($term->taxonomy), false, false);
    }
}
