import { createHash } from 'node:crypto';
import { isIPv6 } from 'node:net';
import { StagingError } from '../../core/errors.js';
import { runOnServer } from '../../engine/shell.js';
import type { External } from '../../engine/state/record.js';

/** A netfilter mark for one address and port. Tempesta's rules can test a mark, but not where a request arrived. */
export interface Mark {
  /** The destination address, or an empty string for all addresses. */
  readonly address: string;
  readonly port: number;
  readonly value: number;
}

type Tool = 'iptables' | 'ip6tables';

const AS_ROOT = 'if [ "$(id -u)" = 0 ]; then exec "$@"; else exec sudo -n "$@"; fi';

/** The marks to set: the one recorded for each route by ip, and for each redirecting port its own number. */
export function marksFor(all: readonly { readonly external: External }[]): Mark[] {
  const marks = all.flatMap(({ external: { address, port, httpPort, mark } }) => [
    ...(httpPort === undefined ? [] : [{ address: '', port: httpPort, value: httpPort }]),
    ...(mark === undefined ? [] : [{ address, port, value: mark }]),
  ]);
  return [...new Map(marks.map((mark) => [`${mark.address} ${mark.port}`, mark])).values()];
}

/**
 * Makes the iptables rules of the config at `path` match `marks`. New rules are added before `reload` runs, and old
 * ones are removed after it. If it fails, the rules are restored.
 */
export async function syncMarks(
  path: string,
  marks: readonly Mark[],
  mayHaveOld: boolean,
  reload: () => Promise<void>,
): Promise<void> {
  if (marks.length === 0 && !mayHaveOld) return reload();
  const tag = `staging-${createHash('sha256').update(path).digest('hex').slice(0, 12)}`;
  const added: [Tool, string][] = [];
  const stale: [Tool, string][] = [];
  try {
    for (const tool of ['iptables', 'ip6tables'] as const) {
      // Tempesta listens on IPv4 alone unless it is given an IPv6 address.
      const own = marks.filter(({ address }) => isIPv6(address) === (tool === 'ip6tables'));
      const desired = own.map((mark) => ruleFor(mark, tag));
      const present = await listRules(tool, tag, own.length > 0);
      stale.push(...present.filter((rule) => !desired.includes(rule)).map((rule): [Tool, string] => [tool, rule]));
      for (const rule of desired.filter((each) => !present.includes(each))) {
        // The last matching rule wins, so the more specific rule, which names an address, goes last.
        await mangle(tool, `${rule.startsWith('-d') ? '-A' : '-I'} PREROUTING ${rule}`);
        added.push([tool, rule]);
      }
    }
    await reload();
  } catch (error) {
    for (const [tool, rule] of added) await mangle(tool, `-D PREROUTING ${rule}`);
    throw error;
  }
  for (const [tool, rule] of stale) await mangle(tool, `-D PREROUTING ${rule}`);
}

/** A mark's rule, exactly as `iptables -S` prints it. */
function ruleFor({ address, port, value }: Mark, tag: string): string {
  const to = address === '' ? '' : `-d ${address}/${isIPv6(address) ? 128 : 32} `;
  return `${to}-p tcp -m tcp --dport ${port} -m comment --comment ${tag} -j MARK --set-xmark 0x${value.toString(16)}/0xffffffff`;
}

/** Lists our rules. A failure counts only if `needed`, since a user without marks may have no access to iptables. */
async function listRules(tool: Tool, tag: string, needed: boolean): Promise<string[]> {
  const output = await mangle(tool, '-S PREROUTING', needed);
  const lines = output.replaceAll('"', '').split('\n');
  return lines.filter((line) => line.includes(` ${tag} `)).map((line) => line.replace('-A PREROUTING ', '').trim());
}

/** Runs iptables on the mangle table, and gives its output. A failure counts only if `needed`. */
async function mangle(tool: Tool, command: string, needed = true): Promise<string> {
  const args = ['--wait', '10', '-t', 'mangle', ...command.split(' ')];
  const { exitCode, stdout, stderr } = await runOnServer(['sh', '-c', AS_ROOT, 'sh', tool, ...args]);
  if (exitCode === 0 || !needed) return stdout;
  throw new StagingError('mark-failed', `Cannot set the netfilter mark by which Tempesta tells addresses apart.`, {
    output: stderr,
    hint: `Install ${tool}, and run this as root or let this user run "sudo ${tool}" with no password.`,
  });
}
