import { messageOf, StagingError } from '../../core/errors.js';
import { poll } from '../../core/poll.js';
import { someOf } from '../../core/words.js';
import { isRunning, lastLogLines } from '../../engine/containers.js';
import { fetchPage, type Page } from '../../engine/http.js';
import { REHEARSAL } from '../../engine/names.js';
import { DOCUMENT_ROOT, UPLOADS_VOLUME, WEB_PORT } from '../../engine/release/layout.js';
import { type ProbeReport, readProbeReport } from '../../engine/release/probe.js';
import type { Web } from '../../engine/release/web.js';
import type { Deployment } from './deployment.js';

/** Waits for the new container to serve a real page, which also compiles the PHP that visitors will need first. */
export function checkHealth(deployment: Deployment, web: Web): Promise<ProbeReport> {
  const { target, plan, signal } = deployment;
  const { path, timeoutMs } = plan.config.health;
  const headers = {
    host: new URL(plan.route.url).host,
    'x-staging-probe': web.probeToken.reveal(),
    ...(plan.kept && { 'x-staging-rehearsal': REHEARSAL }),
  };

  return deployment.step('Check health and warm up', async () => {
    let fault: string | undefined;
    const report = await poll({ timeoutMs, intervalMs: 200, signal }, async (remainingMs) => {
      const request = { port: WEB_PORT, path, headers, timeoutMs: remainingMs, signal };
      const page = await fetchPage(web.container, request).catch((error: unknown) => messageOf(error));
      signal.throwIfAborted();
      if (typeof page === 'string') {
        if (!(await isRunning(target.docker, web.container.id))) throw await stopped(web);
        // The last try is cut short by the deadline, and says less than an answer that came before it.
        fault ??= `got no answer: ${page}`;
        return undefined;
      }
      const found = await readProbeReport(web.container);
      throwIfHopeless(page, found);
      throwIfSentToHttps(page, plan.route.url + path);
      fault = faultOf(page, web.mark);
      return fault === undefined ? found : undefined;
    });
    if (report) {
      warnAbout(report, deployment);
      return report;
    }
    throw new StagingError(
      'unhealthy',
      `The new release was not healthy in ${timeoutMs / 1000} s: GET ${path} ${fault ?? ''}.`,
      {
        output: await lastLogLines(web.container, 8),
        hint: 'Fix the release. Or, in staging.yml, set "health.path" to a page that answers 200, or raise "health.timeout".',
      },
    );
  });
}

/** What is wrong with a page that the release with this mark should have served. */
export function faultOf({ status, headers, body }: Page, mark: string): string | undefined {
  const answerer = headers['x-staging-release'];
  if (status !== 200) return `answered ${status}${headers.location ? `, a redirect to ${headers.location}` : ''}`;
  if (answerer !== mark) return `was answered by ${String(answerer ?? 'something else')}, not by ${mark}`;
  return body.trim() === '' ? 'answered with an empty page' : undefined;
}

function throwIfHopeless({ headers, body }: Page, { fatal, missingTheme }: ProbeReport): void {
  if (fatal) {
    const where = fatal.message.includes(fatal.file) ? '' : ` in ${fatal.file} on line ${fatal.line}`;
    throw new StagingError('php-fatal', 'The new release has a PHP fatal error.', {
      output: `${fatal.message}${where}`.replaceAll(`${DOCUMENT_ROOT}/`, 'site/'),
      hint: 'Fix it, commit, and deploy again.',
    });
  }
  if (missingTheme !== undefined) {
    throw new StagingError('theme-missing', `The site uses the theme "${missingTheme}", which the release lacks.`, {
      hint: `Commit it as site/wp-content/themes/${missingTheme}/, or choose another with "template" and "stylesheet" under fields.options.`,
    });
  }
  if (
    headers.location?.includes('/wp-admin/install.php') ||
    /<form id="setup"[^>]*action="(install\.php)?\?step=/.test(body)
  ) {
    throw new StagingError('not-installed', 'The new release shows the WordPress installer instead of the site.', {
      hint: 'Check that database/ holds the whole site, and that table_prefix in staging.yml matches its tables.',
    });
  }
}

function throwIfSentToHttps({ headers }: Page, url: string): void {
  if (!url.startsWith('https:') || headers.location !== url) return;
  throw new StagingError('redirect-loop', `The new release redirects ${url} to itself.`, {
    hint: 'TLS ends at the proxy, so in .htaccess %{HTTPS} is always "off". The proxy redirects http already: remove the rule that does so from site/.htaccess, or make its condition "%{REQUEST_SCHEME} =http".',
  });
}

function warnAbout({ missingPlugins, uploads }: ProbeReport, { reporter }: Deployment): void {
  if (missingPlugins.length > 0) {
    reporter.warn(`Active plugins are missing from site/wp-content/plugins: ${someOf(missingPlugins)}.`);
  }
  if (uploads?.startsWith('/') && !`${uploads}/`.startsWith(`${UPLOADS_VOLUME}/`)) {
    reporter.warn(`New uploads go to ${uploads}, where the next deploy loses them. Empty the option upload_path.`);
  }
}

async function stopped(web: Web): Promise<StagingError> {
  return new StagingError('unhealthy', 'The new container stopped.', {
    output: await lastLogLines(web.container),
    hint: 'Check that "images.wordpress" is an Apache variant of the wordpress image, and that the server has memory free.',
  });
}
