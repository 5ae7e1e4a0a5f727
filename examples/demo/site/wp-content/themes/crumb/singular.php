<?php
get_header();
the_post();
?>
<article class="wrap prose">
  <p class="eyebrow"><?php echo esc_html(get_the_date()); ?></p>
  <h1><?php the_title(); ?></h1>
  <?php the_content(); ?>
  <?php comments_template(); ?>
</article>
<?php
get_footer();
