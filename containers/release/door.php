<?php
// On a route by cookie: /.staging/enter/TOKEN moves a browser here, and /.staging/leave moves it back to production.
// The proxy checks the token, and lets a request in by either.

const WEEK = 7 * 24 * 3600;

$token = preg_match('~^/\.staging/enter/(\w+)~', $_SERVER['REQUEST_URI'], $found) ? $found[1] : '';
setcookie('staging_route', $token, [
    'expires' => $token === '' ? 1 : time() + WEEK,
    'path' => '/',
    'secure' => ($_SERVER['HTTP_X_FORWARDED_PROTO'] ?? '') === 'https',
    'httponly' => true,
    'samesite' => 'Lax',
]);
// The browser has production's files under the same URLs.
header('Clear-Site-Data: "cache"');
header('Location: /', true, 302);
