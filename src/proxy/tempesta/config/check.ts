import { checkDirectives } from './check-directives.js';
import { checkRules } from './check-rules.js';
import { checkServers } from './check-servers.js';
import { checkPolicies, checkVhost } from './check-vhost.js';
import { DeclaredNames } from './names.js';
import { attributeOf, type Directive, directivesIn, parse } from './parse.js';
import { preprocess, type ReadInclude } from './preprocess.js';
import { type TempestaProblem, ProblemList } from './problems.js';
import { toInteger } from './values.js';

/** Lists the problems of a whole Tempesta config, in line order. A config with only warnings can still be loaded. */
export function checkTempestaConfig(text: string, readInclude?: ReadInclude): TempestaProblem[] {
  const problems = new ProblemList();
  const entries = parse(preprocess(text, problems, readInclude), problems);
  checkDirectives(entries, 'top', problems);
  const config = directivesIn(entries);
  for (const check of [checkServers, checkReferences, checkCertificates, checkPurge]) check(config, problems);
  if (entries.length === 0 && problems.inOrder().length === 0) {
    problems.warning(
      { source: { text }, offset: 0 },
      'This config has no directives, so Tempesta would serve nothing.',
    );
  }
  return problems.inOrder();
}

/** Checks names in the order in which Tempesta reads them: groups, then the vhosts that use them, then the chains. */
function checkReferences(config: readonly Directive[], problems: ProblemList): void {
  const groups = new DeclaredNames('srv_group', config, problems);
  const vhosts = new DeclaredNames('vhost', config, problems);
  const chains = new DeclaredNames('http_chain', config, problems);
  const seen = new Set<string>();
  let hasMainChain = false;

  for (const directive of config) {
    const { name, values, block = [] } = directive;
    const [label] = values;
    if (name.text === 'srv_group' && label !== undefined) groups.declare(label);
    else if (name.text === 'server' && !seen.has('server')) groups.declare({ ...name, text: 'default' });
    else if (name.text === 'vhost' && label !== undefined) {
      vhosts.declare(label);
      checkVhost(directive, groups, problems);
    } else if (name.text === 'location') {
      checkVhost(directive, groups, problems);
    } else if (name.text === 'http_chain') {
      if (hasMainChain) problems.error(name, 'No chain may follow the main http_chain, the one with no name.');
      checkRules(block, { label, vhosts, chains }, problems);
      if (label === undefined) hasMainChain = true;
      else chains.declare(label);
    } else if (name.text === 'frang_limits' && seen.has('vhost')) {
      problems.warning(name, 'These limits do not reach the vhosts above. Move them before the first vhost.');
    } else if (/^tls_(?:certificate|certificate_key|tickets)$/.test(name.text) && vhosts.has('default')) {
      problems.error(name, `A top-level ${name.text} must come before vhost default.`);
    }
    if (vhosts.has('default')) {
      for (const late of directivesIn([directive, ...block], 'tls_match_any_server_name')) {
        problems.error(late.name, 'tls_match_any_server_name must come before vhost default.');
      }
    }
    seen.add(name.text);
  }
  checkPolicies(config, problems);

  const named = directivesIn(config, 'vhost').find(({ values }) => values[0]?.text.toLowerCase() !== 'default');
  if (named !== undefined && !hasMainChain && !problems.incomplete) {
    problems.warning(named.name, 'With no main http_chain, only vhost default gets requests.');
  }
}

function checkCertificates(config: readonly Directive[], problems: ProblemList): void {
  const scopes = [config, ...directivesIn(config, 'vhost').map(({ block }) => block)];
  if (scopes.some((scope) => directivesIn(scope, 'tls_certificate').length > 0)) return;
  for (const listen of directivesIn(config, 'listen')) {
    const proto = attributeOf(listen, 'proto');
    if (proto !== undefined && /^(?:h2|https)\b/i.test(proto.text)) {
      problems.missing(proto, 'A TLS listener needs a tls_certificate, at the top level or in a vhost.');
    }
  }
}

function checkPurge(config: readonly Directive[], problems: ProblemList): void {
  const [purge, acl, cache] = ['cache_purge', 'cache_purge_acl', 'cache'].map((name) => directivesIn(config, name)[0]);
  if (purge === undefined) {
    if (acl !== undefined) problems.missing(acl.name, 'cache_purge_acl needs cache_purge.');
    return;
  }
  if (acl === undefined) problems.missing(purge.name, 'cache_purge needs cache_purge_acl.');
  if (toInteger(cache?.values[0]?.text ?? '') === 0) {
    problems.error(purge.name, 'cache_purge cannot be used with cache 0.');
  }
}
