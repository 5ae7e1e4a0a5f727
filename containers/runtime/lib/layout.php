<?php
// Where things are inside a release. src/engine/release/layout.ts has the paths that the CLI uses too.

declare(strict_types=1);

namespace Staging;

const SETTINGS_FILE = '/etc/staging/environment.json';
const DOCUMENT_ROOT = '/srv/site';
const UPLOADS_VOLUME = '/srv/site/wp-content/uploads';
const UPLOADS_FROM_GIT = '/srv/uploads';
const GATE_VOLUME = '/srv/gate';
const BASE_IMAGE_WORDPRESS = '/usr/src/wordpress';
const BASE_IMAGE_THEMES = '/srv/site/wp-image-themes';
const MAIL_FOLDER = '/tmp/staging-mail';
const PROBE_REPORT_FILE = '/tmp/staging-probe.json';
const NOTES_CHECKED_FILE = '/tmp/staging-notes-checked';
const JOBS_RUN_FILE = '/tmp/staging-jobs-run';
const WEB_PORT = 80;

/** Returns the settings that `startWeb` in src/engine/release/web.ts wrote into the container. */
function read_settings(): array
{
    return json_decode(file_get_contents(SETTINGS_FILE), true, 8, JSON_THROW_ON_ERROR);
}
