<?php if (!post_password_required()) : ?>
  <ol class="comments"><?php wp_list_comments(['avatar_size' => 0]); ?></ol>
  <?php comment_form(); ?>
<?php endif; ?>
