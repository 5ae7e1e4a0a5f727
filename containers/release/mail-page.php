<?php
// Tools > Caught mail.

$files = array_reverse(glob(STAGING_MAIL . '/*') ?: []);
?>
<div class="wrap">
    <h1>Caught mail</h1>
    <p>No mail leaves this environment. Here are the last <?= STAGING_KEPT_MAILS ?> since its last deploy.</p>
    <?php if (!$files) : ?>
        <p><em>Nothing has been sent yet.</em></p>
    <?php endif ?>
    <?php foreach ($files as $index => $file) : ?>
        <?php
        $mail = json_decode((string) @file_get_contents($file), true);
        if (!$mail) {
            continue;
        }
        $is_html = stripos($mail['type'] . implode($mail['headers']), 'text/html') !== false;
        $attached = array_map(static fn (string $name): string => "Attached: $name", $mail['attachments']);
        ?>
        <details class="card" style="max-width:900px;padding:12px 16px" <?= $index === 0 ? 'open' : '' ?>>
            <summary style="cursor:pointer">
                <strong><?= esc_html($mail['subject']) ?></strong>
                to <?= esc_html($mail['to']) ?>, <?= esc_html(human_time_diff($mail['time'])) ?> ago
            </summary>
            <p class="description"><?= implode('<br>', array_map('esc_html', array_merge($mail['headers'], $attached))) ?></p>
            <?php if ($is_html) : ?>
                <iframe sandbox loading="lazy" title="The message" style="width:100%;height:360px;border:1px solid #dcdcde" srcdoc="<?= htmlspecialchars($mail['message'], ENT_QUOTES) ?>"></iframe>
            <?php else : ?>
                <pre style="white-space:pre-wrap"><?= htmlspecialchars($mail['message'], ENT_QUOTES) ?></pre>
            <?php endif ?>
        </details>
    <?php endforeach ?>
</div>
