<?php
// Brings the uploads that came from git into the volume that outlives releases. It never overwrites a file that was
// written on the site. Takes a JSON request on stdin, and prints a JSON list of paths.

require __DIR__ . '/blob-id.php';

const RELEASE = '/srv/uploads/';
const VOLUME = '/srv/site/wp-content/uploads/';

/** Copies the files that the volume lacks, and gives their paths. */
function add(array $paths): array
{
    $added = [];
    foreach ($paths as $path) {
        if (!file_exists(VOLUME . $path) && !is_link(VOLUME . $path)) {
            copy_in($path);
            $added[] = $path;
        }
    }
    return $added;
}

/** Replaces the files that are still as git last had them, and gives the paths of the others. */
function update(array $files): array
{
    $kept = [];
    foreach ($files as ['path' => $path, 'blob' => $blob, 'previousBlobs' => $previous]) {
        $algorithm = strlen($blob) === 40 ? 'sha1' : 'sha256';
        $ids = [blob_id(VOLUME . $path, $algorithm), pointer_id(VOLUME . $path, $algorithm)];
        if (array_intersect($previous, $ids)) {
            copy_in($path);
        } elseif (!in_array($blob, $ids, true)) {
            $kept[] = $path;
        }
    }
    return $kept;
}

function remove(array $paths): array
{
    foreach ($paths as $path) {
        @unlink(VOLUME . $path);
        do {
            $path = dirname($path);
        } while ($path !== '.' && @rmdir(VOLUME . $path));
    }
    return [];
}

// The live release serves from the same volume, so a file appears whole or not at all.
function copy_in(string $path): void
{
    $partial = VOLUME . '.staging-partial';
    is_dir(dirname(VOLUME . $path)) || mkdir(dirname(VOLUME . $path), 0755, true);
    @unlink($partial);
    is_link(RELEASE . $path) ? symlink(readlink(RELEASE . $path), $partial) : copy(RELEASE . $path, $partial);
    rename($partial, VOLUME . $path);
}

set_error_handler(static function (int $level, string $message): void {
    if (error_reporting() & $level) {
        fwrite(STDERR, "$message\n");
        exit(1);
    }
});

$request = json_decode(stream_get_contents(STDIN), true, 8, JSON_THROW_ON_ERROR);
echo json_encode($request['action']($request['files']));
