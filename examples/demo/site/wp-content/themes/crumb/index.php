<?php get_header(); ?>
<section class="wrap prose">
  <h1><?php echo have_posts() ? 'Notes from the oven' : 'Nothing on this shelf'; ?></h1>
  <?php get_template_part('notes'); ?>
</section>
<?php get_footer(); ?>
