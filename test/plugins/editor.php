<?php
// Edits a shop through the plugins' own functions, behind a nonce, as their screens in wp-admin do. Objects are named by
// SKU or slug, since each environment gives out other ids.

namespace Editor;

use Elementor\Plugin as Elementor;

function product($sku)
{
    return wc_get_product(wc_get_product_id_by_sku($sku));
}

function term($name, $taxonomy)
{
    return (int) (term_exists($name, $taxonomy) ?: wp_insert_term($name, $taxonomy))['term_id'];
}

function save_product($product, $props)
{
    $product->set_props($props);
    $product->save();
}

function section($id, $colour)
{
    $heading = ['id' => "h$id", 'elType' => 'widget', 'widgetType' => 'heading', 'settings' => ['title' => "Section $id", 'title_color' => $colour]];
    return ['id' => $id, 'elType' => 'container', 'settings' => [], 'elements' => [$heading]];
}

function change_sections($change)
{
    $document = Elementor::$instance->documents->get(get_page_by_path('landing')->ID);
    $document->save(['elements' => $change($document->get_elements_data())]);
}

function open_shop()
{
    foreach (['coming_soon' => 'no', 'cod_settings' => ['enabled' => 'yes', 'enable_for_virtual' => 'yes'], 'attribute_lookup_enabled' => 'yes'] as $name => $value) {
        update_option("woocommerce_$name", $value);
    }
    wc_create_attribute(['name' => 'Size', 'slug' => 'size']);
    $page = wp_insert_post(['post_type' => 'page', 'post_title' => 'Landing', 'post_status' => 'publish']);
    Elementor::$instance->documents->get($page)->set_is_built_with_elementor(true);
    change_sections(fn () => [section('a', '#111111'), section('b', '#222222')]);
}

function add_product($sku, $price, $stock)
{
    $props = ['name' => $sku, 'sku' => $sku, 'regular_price' => $price, 'virtual' => true, 'manage_stock' => true, 'stock_quantity' => $stock];
    save_product(new \WC_Product_Simple(), $props + ['category_ids' => [term('all', 'product_cat')]]);
}

function add_variation($sku, $size, $price)
{
    $parent = product($sku) ?: new \WC_Product_Variable();
    $attribute = new \WC_Product_Attribute();
    $attribute->set_id(wc_attribute_taxonomy_id_by_name('size'));
    $attribute->set_name('pa_size');
    $attribute->set_options([...wc_get_product_terms($parent->get_id(), 'pa_size', ['fields' => 'ids']), term($size, 'pa_size')]);
    $attribute->set_variation(true);
    save_product($parent, ['name' => $sku, 'sku' => $sku, 'attributes' => [$attribute]]);
    $props = ['parent_id' => $parent->get_id(), 'attributes' => ['pa_size' => $size], 'sku' => "$sku-$size", 'regular_price' => $price, 'virtual' => true];
    save_product(new \WC_Product_Variation(), $props);
}

function set_price($sku, $price)
{
    save_product(product($sku), ['regular_price' => $price]);
}

function set_sale($sku, $price, $from = '', $to = '')
{
    save_product(product($sku), ['sale_price' => $price, 'date_on_sale_from' => $from, 'date_on_sale_to' => $to]);
}

function add_to_category($sku, $category)
{
    save_product(product($sku), ['category_ids' => [...product($sku)->get_category_ids(), term($category, 'product_cat')]]);
}

function set_title($sku, $title)
{
    \WPSEO_Meta::set_value('title', $title, product($sku)->get_id());
    wp_update_post(['ID' => product($sku)->get_id()]);
}

function add_section($id, $colour)
{
    change_sections(fn ($sections) => [section($id, $colour), ...$sections]);
}

function recolour($id, $colour)
{
    change_sections(fn ($sections) => array_map(fn ($each) => $each['id'] === $id ? section($id, $colour) : $each, $sections));
}

add_action('wp_ajax_editor_nonce', fn () => wp_die(wp_create_nonce('editor')));
add_action('wp_ajax_editor', function () {
    check_ajax_referer('editor');
    $arguments = json_decode(wp_unslash($_POST['edit']));
    ('Editor\\' . array_shift($arguments))(...$arguments);
    wp_die('saved');
});

// What no page shows: when the sales' jobs are due.
add_action('wp_ajax_editor_jobs', function () {
    $jobs = as_get_scheduled_actions(['group' => 'woocommerce-sales', 'status' => 'pending', 'per_page' => -1]);
    $describe = fn ($job) => implode(' ', [wc_get_product($job->get_args()['product_id'])->get_sku(), $job->get_hook(), $job->get_schedule()->get_date()->format('c')]);
    wp_send_json(array_values(array_map($describe, $jobs)));
});

// WooCommerce would leave this to a job. Staging keeps that, and the others are compared at once.
if (!str_starts_with($_SERVER['HTTP_HOST'] ?? '', 'staging.')) {
    add_filter('pre_option_woocommerce_attribute_lookup_direct_updates', fn () => 'yes');
}
