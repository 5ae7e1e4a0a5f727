<?php
// Keeps a release's code and its data together. The environment's containers share /srv/gate, which holds:
//   turnstile    A commit locks it, and requests wait there. The lock ends with the process that holds it.
//   running-N    Locked by every request that began in second N, so a commit can tell when they have all ended.
//   after-N      The host of the release that the data has moved on to, from release N.
// Where a file cannot be made, as on a full disk, the request goes on.

$open = static fn (string $name) => @fopen("/srv/gate/$name", 're') ?: @fopen("/srv/gate/$name", 'ce');
if ($turnstile = $open('turnstile')) {
    flock($turnstile, LOCK_SH);
}
if (is_file("/srv/gate/after-{$settings['release']}")) {
    $successor = @file_get_contents("/srv/gate/after-{$settings['release']}");
} elseif ($GLOBALS['staging_running'] = $open('running-' . time() % 128)) {
    flock($GLOBALS['staging_running'], LOCK_SH);
}
if ($turnstile) {
    fclose($turnstile);
}
if (!empty($successor)) {
    require __DIR__ . '/forward.php';
}
