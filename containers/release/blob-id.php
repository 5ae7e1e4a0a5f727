<?php

/** The id that git gives a file or a link, or an empty text where there is neither. */
function blob_id(string $file, string $algorithm): string
{
    if (is_link($file)) {
        return hash($algorithm, 'blob ' . strlen(readlink($file)) . "\0" . readlink($file));
    }
    if (!is_file($file)) {
        return '';
    }
    $hash = hash_init($algorithm);
    hash_update($hash, 'blob ' . filesize($file) . "\0");
    hash_update_file($hash, $file);
    return hash_final($hash);
}
