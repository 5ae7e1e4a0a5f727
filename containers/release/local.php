<?php
// For the local environment, where wp-content is the user's own folder.

// That folder hides the image's themes.
$GLOBALS['wp_filter']['muplugins_loaded'][0][] = [
    'accepted_args' => 0,
    'function' => static fn () => register_theme_directory('/srv/site/wp-image-themes'),
];

// Any user can log in with the password "local". Nothing is stored, so a snapshot cannot carry that to production.
$GLOBALS['wp_filter']['authenticate'][1][] = [
    'accepted_args' => 3,
    'function' => static fn ($user, $login, $password) => $password === 'local' && $settings['anyLogin']
        ? (get_user_by('login', $login) ?: get_user_by('email', $login) ?: $user)
        : $user,
];
