<?php
// Runs the tasks of a deploy inside WordPress: plugins' migrations and activation hooks, and the rebuilds of recipes.
// src/engine/release/tasks.ts is the other end. The first line of stdin is the request, and a second says to begin.
//
// The CLI sends this folder with each run, so it must work in the image of every released version.

declare(strict_types=1);

namespace Staging\Tasks;

require_once __DIR__ . '/runner.php';
require_once __DIR__ . '/core.php';
require_once __DIR__ . '/elementor.php';
require_once __DIR__ . '/woocommerce.php';
require_once __DIR__ . '/yoast.php';

$staging_runner = new Runner(json_decode(fgets(STDIN), true, 8, JSON_THROW_ON_ERROR));
$staging_runner->prepare();

// WordPress has to load in the global scope.
require '/srv/site/wp-load.php';
if (is_admin()) {
    require_once ABSPATH . 'wp-admin/includes/admin.php';
}

$staging_runner->run();
