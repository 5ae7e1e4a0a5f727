<div class="cards">
  <?php while (have_posts()) : the_post(); ?>
    <article class="note">
      <p class="eyebrow"><?php echo esc_html(get_the_date()); ?></p>
      <h3><a href="<?php the_permalink(); ?>"><?php the_title(); ?></a></h3>
      <?php the_excerpt(); ?>
    </article>
  <?php endwhile; ?>
</div>
