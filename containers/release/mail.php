<?php
// Catches mail. WordPress and SMTP plugins define wp_mail only if nobody has yet, and this file comes before them all.

const STAGING_MAIL = '/tmp/staging-mail';
const STAGING_KEPT_MAILS = 200;

function wp_mail($to, $subject, $message, $headers = '', $attachments = [])
{
    $mail = apply_filters('wp_mail', compact('to', 'subject', 'message', 'headers', 'attachments'));
    $list = static fn ($value): array => array_values(array_filter(is_array($value) ? $value : explode("\n", (string) $value), 'is_string'));
    $caught = [
        'time' => time(),
        'to' => implode(', ', $list($mail['to'] ?? '')),
        'subject' => (string) ($mail['subject'] ?? ''),
        'headers' => array_filter(array_map('trim', $list($mail['headers'] ?? ''))),
        'attachments' => array_filter(array_map('basename', $list($mail['attachments'] ?? ''))),
        'type' => (string) apply_filters('wp_mail_content_type', 'text/plain'),
        'message' => substr((string) ($mail['message'] ?? ''), 0, 256 * 1024),
    ];

    is_dir(STAGING_MAIL) || @mkdir(STAGING_MAIL);
    file_put_contents(STAGING_MAIL . '/' . uniqid('', true), json_encode($caught, JSON_INVALID_UTF8_SUBSTITUTE));
    foreach (array_slice(glob(STAGING_MAIL . '/*'), 0, -STAGING_KEPT_MAILS) as $old) {
        @unlink($old);
    }
    return true;
}
