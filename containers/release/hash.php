<?php
// Takes paths below the document root as JSON on stdin. For each, prints the id that git would give it, and the id of
// the image's own file at that path.

require __DIR__ . '/blob-id.php';

['paths' => $paths, 'algorithm' => $algorithm] = json_decode(stream_get_contents(STDIN), true, 8, JSON_THROW_ON_ERROR);
$ids = static fn (string $path): array => [
    blob_id("/srv/site/$path", $algorithm),
    blob_id("/usr/src/wordpress/$path", $algorithm),
];
echo json_encode(array_map($ids, $paths));
