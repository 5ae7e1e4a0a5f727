<?php
// The database gives out ids from this environment's slot. These are the places where ids have to count up by one.

function staging_count_by_one(bool $is_on): void
{
    $value = $is_on ? '1' : 'DEFAULT';
    mysqli_query($GLOBALS['wpdb']->dbh, "SET auto_increment_increment = $value, auto_increment_offset = $value");
}

// WordPress takes the ids of a new site's first posts for granted.
foreach ([0 => true, PHP_INT_MAX => false] as $priority => $is_on) {
    $GLOBALS['wp_filter']['wp_initialize_site'][$priority][] = ['accepted_args' => 0, 'function' => static fn () => staging_count_by_one($is_on)];
}

if ($settings['gapless']) {
    $quote = static fn (string $name): string => preg_quote($name, '~');
    $table = $quote($settings['tablePrefix']) . '(?:\d+_)?(?:' . implode('|', array_map($quote, $settings['gapless'])) . ')';
    $GLOBALS['wp_filter']['query'][PHP_INT_MAX][] = [
        'accepted_args' => 1,
        'function' => static function ($sql) use ($table) {
            static $was_on = false;
            $is_on = preg_match("~^\s*(?:INSERT|REPLACE)\s+(?:(?:LOW_PRIORITY|HIGH_PRIORITY|IGNORE|INTO)\s+)*`?{$table}[`\s(]~i", (string) $sql) === 1;
            if ($is_on || $was_on) {
                staging_count_by_one($was_on = $is_on);
            }
            return $sql;
        },
    ];
}
