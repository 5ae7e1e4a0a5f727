<!doctype html>
<html <?php language_attributes(); ?>>
<head>
  <meta charset="<?php bloginfo('charset'); ?>">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <?php wp_head(); ?>
</head>
<body <?php body_class(); ?>>
<?php if (wp_get_environment_type() !== 'production') : ?>
  <p class="ribbon preview">This is the staging copy. Customers do not see it.</p>
<?php endif; ?>
<?php get_template_part('special'); ?>
<header class="wrap row masthead">
  <a class="brand" href="<?php echo esc_url(home_url('/')); ?>"><?php bloginfo('name'); ?></a>
  <nav class="row">
    <a href="<?php echo esc_url(home_url('/#counter')); ?>">The counter</a>
    <a href="<?php echo esc_url(home_url('/#journal')); ?>">Journal</a>
    <a href="<?php echo esc_url(admin_url()); ?>">Log in</a>
  </nav>
</header>
<main>
