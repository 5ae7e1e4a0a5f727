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

/** The id that git gives the pointer to a file in Git LFS. */
function pointer_id(string $file, string $algorithm): string
{
    if (is_link($file) || !is_file($file) || filesize($file) === 0) {
        return blob_id($file, $algorithm);
    }
    $pointer = sprintf("version https://git-lfs.github.com/spec/v1\noid sha256:%s\nsize %d\n", hash_file('sha256', $file), filesize($file));
    return hash($algorithm, 'blob ' . strlen($pointer) . "\0$pointer");
}
