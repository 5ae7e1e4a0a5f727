<?php
// Hands this request to the container at $successor, and its answer back. The proxy is about to send visitors there.

/** PHP has taken a form with files apart already. This gives one that it takes apart in the same way. */
function staging_form_parts(string $boundary): Generator
{
    $flatten = static function (array $values, string $name) use (&$flatten): Generator {
        foreach ($values as $key => $value) {
            $path = $name === '' ? (string) $key : "{$name}[$key]";
            is_array($value) ? yield from $flatten($value, $path) : yield $path => $value;
        }
    };
    $quote = static fn (string $text): string => '"' . addcslashes($text, '"\\') . '"';
    foreach ($flatten($_POST, '') as $name => $value) {
        yield "--$boundary\r\nContent-Disposition: form-data; name={$quote($name)}\r\n\r\n$value\r\n";
    }
    $facts = static fn (string $fact): array => iterator_to_array($flatten(array_map(static fn ($file) => $file[$fact] ?? $file['name'], $_FILES), ''));
    [$names, $types] = [$facts('full_path'), $facts('type')];
    foreach ($facts('tmp_name') as $name => $path) {
        // One that was refused has no content, and must not arrive as an empty file.
        $filename = $quote($path === '' ? '' : $names[$name]);
        yield "--$boundary\r\nContent-Disposition: form-data; name={$quote((string) $name)}; filename=$filename\r\nContent-Type: $types[$name]\r\n\r\n";
        yield $path === '' ? '' : fopen($path, 'r');
        yield "\r\n";
    }
    yield "--$boundary--\r\n";
}

$replaced = ['connection', 'content-length', 'expect', 'transfer-encoding', 'x-forwarded-for'];
$headers = array_filter(getallheaders(), static fn ($name) => !in_array(strtolower($name), $replaced, true), ARRAY_FILTER_USE_KEY);
$body = fopen('php://temp', 'w+');
stream_copy_to_stream(fopen('php://input', 'r'), $body);
if (ftell($body) === 0 && ($_POST || $_FILES)) {
    $boundary = bin2hex(random_bytes(16));
    $headers = array_diff_ukey($headers, ['content-type' => 0], 'strcasecmp') + ['Content-Type' => "multipart/form-data; boundary=$boundary"];
    foreach (staging_form_parts($boundary) as $part) {
        is_string($part) ? fwrite($body, $part) : stream_copy_to_stream($part, $body);
    }
}
$headers += ['X-Forwarded-For' => $_SERVER['REMOTE_ADDR'], 'Content-Length' => ftell($body)];

// Docker brings a container that has died back within seconds.
for ($deadline = time() + 10; !($socket = @fsockopen($successor, 80, $code, $reason, 2)) && time() < $deadline;) {
    usleep(100_000);
}
if ($socket) {
    set_time_limit(0);
    stream_set_timeout($socket, 3600);
    // HTTP/1.0 gets an answer in one piece, which ends with the connection.
    $head = "{$_SERVER['REQUEST_METHOD']} {$_SERVER['REQUEST_URI']} HTTP/1.0\r\n";
    foreach ($headers as $name => $value) {
        $head .= "$name: $value\r\n";
    }
    fwrite($socket, "$head\r\n");
    rewind($body);
    @stream_copy_to_stream($body, $socket);
}
if (!$socket || !preg_match('~^HTTP/\S+ (\d{3})~', (string) fgets($socket), $status)) {
    http_response_code(502);
    exit;
}

apache_setenv('STAGING_FORWARDED', '1');
apache_setenv('no-gzip', '1');
ini_set('default_mimetype', '');
ini_set('default_charset', '');
header_remove();
while (($line = rtrim((string) fgets($socket))) !== '') {
    if (!preg_match('~^(?:connection|date|server):~i', $line)) {
        header($line, false);
    }
}
http_response_code((int) $status[1]);
fpassthru($socket);
exit;
