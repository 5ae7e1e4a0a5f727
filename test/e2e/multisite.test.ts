import { expect, test } from 'vitest';
import { isLoggedIn, logIn, visit } from '../support/http.js';
import { exportOldSite } from '../support/old-site.js';
import { createSite } from '../support/site.js';

// What Tools > Network Setup does, and then, as a network, Sites > Add New.
const makeNetwork = (subdomains) => [
  `require_once ABSPATH . 'wp-admin/includes/upgrade.php';
   foreach ($wpdb->tables('ms_global') as $table => $name) $wpdb->$table = $name;
   install_network();
   $made = populate_network(1, $_SERVER['HTTP_HOST'], 'admin@example.com', 'Network', '/', ${subdomains});
   if (is_wp_error($made) && $made->get_error_code() !== 'no_wildcard_dns') exit(1);`,
  `file_put_contents('/tmp/subsite.php', '<?php
     $host = $_SERVER["HTTP_HOST"] = $argv[1]; $_SERVER["REQUEST_URI"] = "/";
     define("MULTISITE", true); define("SUBDOMAIN_INSTALL", ${subdomains});
     require "wp-load.php";
     // WordPress 6.1 would drop the colon before the port.
     remove_filter("wp_normalize_site_data", "wp_normalize_site_data");
     switch_to_blog(wpmu_create_blog(${subdomains ? '"one.$host", "/"' : '$host, "/one/"'}, "Subsite One", 1));
     switch_theme("plain");
     wp_update_post(["ID" => 1, "post_content" => "<a href=\\\\"" . home_url("/linked") . "\\\\">link</a>"]);
   ');
   passthru('php /tmp/subsite.php ' . $_SERVER['HTTP_HOST'], $code); exit($code);`,
];

test.for([
  { kind: 'subdomain', subsite: (url) => url.replace('//', '//one.') },
  { kind: 'subdirectory', subsite: (url) => `${url}/one` },
])(
  'a network by $kind moves to another host, and serves its subsite in both environments',
  async ({ kind, subsite }) => {
    await using old = await exportOldSite({ php: makeNetwork(kind === 'subdomain') });
    await using site = await createSite({ host: 'new.localhost', init: old.init });
    const secrets = await site.secrets();

    for (const [environment, url] of [
      ['production', site.url],
      ['staging', site.stagingUrl],
    ]) {
      await site.run('deploy', environment);
      const release = `${environment}/1`;
      const page = await visit(`${subsite(url)}/`);
      const stylesheet = /stylesheet" href="([^"]+)"/.exec(page.body)?.[1];
      const cookie = await logIn(subsite(url), 'admin', secrets[`${environment.toUpperCase()}_ADMIN_PASSWORD`]);

      expect(await visit(url)).toMatchObject({ status: 200, release, body: expect.stringContaining('moved in') });
      expect(page).toMatchObject({ status: 200, release, body: expect.stringContaining('Subsite One') });
      expect(page.body).toContain(`<a href="${subsite(url)}/linked">`);
      expect(await visit(stylesheet)).toMatchObject({ status: 200, release, body: '/* Theme Name: Plain */' });
      expect(await isLoggedIn(subsite(url), cookie)).toBe(true);
    }
  },
);
