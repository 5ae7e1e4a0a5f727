</main>
<footer class="colophon">
  <div class="wrap row">
    <span class="brand"><?php bloginfo('name'); ?></span>
    <span>Tuesday to Sunday, from seven until the shelves are bare</span>
  </div>
</footer>
<?php wp_footer(); ?>
</body>
</html>
