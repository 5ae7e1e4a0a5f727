<?php
// Runs in a new site's document root, and replaces WordPress's sample post with the bakery's own.

require 'wp-load.php';

$posts = [
    [
        'Why our loaves take two days',
        'A cold, slow rise does what no ingredient can: a deeper flavour, an open crumb and a loaf that keeps all week.',
        'We mix on one morning, shape in the afternoon and leave the dough in the cold until the night after next.',
    ],
    [
        'The new rye has arrived',
        'This year’s harvest is sweeter than the last, and thirstier. You will taste it first in the country loaf.',
        'It is milled on stone and reaches us within the week, with all of its bran and germ still in it.',
    ],
    [
        'Three lives for yesterday’s bread',
        'Toast is only the beginning. Tear it into tomato soup, fry it for crumbs, or soak it for a Sunday pudding.',
        'Keep it cut side down on a board, never in the fridge, and it will be ready for any of the three.',
    ],
];

foreach (get_posts() as $sample) {
    wp_delete_post($sample->ID, true);
}

foreach ($posts as $index => [$title, $opening, $rest]) {
    $id = wp_insert_post([
        'post_title' => $title,
        'post_excerpt' => $opening,
        'post_content' => "<p>$opening</p>\n<p>$rest</p>",
        'post_status' => 'publish',
        'post_author' => get_user_by('login', 'admin')->ID,
        'post_date' => wp_date('Y-m-d H:i:s', time() - (1 + 6 * $index) * DAY_IN_SECONDS),
    ], true);
    if (is_wp_error($id)) {
        fwrite(STDERR, $id->get_error_message() . "\n");
        exit(1);
    }
}
