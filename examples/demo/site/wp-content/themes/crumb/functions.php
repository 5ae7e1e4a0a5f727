<?php

add_action('after_setup_theme', function (): void {
    add_theme_support('title-tag');
    add_theme_support('html5', ['comment-form', 'comment-list']);
});

add_action('wp_enqueue_scripts', function (): void {
    wp_enqueue_style('crumb', get_stylesheet_uri(), [], md5_file(__DIR__ . '/style.css'));
});

function crumb_draw(string $name): void
{
    readfile(__DIR__ . "/art/$name.svg");
}
