<?php
// Takes files below the document root as JSON on stdin. For each, prints the id that git would give it, and the id of
// the image's own file at that path.

require __DIR__ . '/blob-id.php';

['files' => $files, 'algorithm' => $algorithm] = json_decode(stream_get_contents(STDIN), true, 8, JSON_THROW_ON_ERROR);
$ids = static fn (array $file): array => array_map(
    static fn (string $root): string => ($file['isInLfs'] ? 'pointer_id' : 'blob_id')("$root/{$file['path']}", $algorithm),
    ['/srv/site', '/usr/src/wordpress']
);
echo json_encode(array_map($ids, $files));
