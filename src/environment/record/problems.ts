import { messageOf } from '../../core/errors.js';
import type { Reporter } from '../../core/reporter.js';
import { releaseOf } from '../../database/schemas.js';
import type { EnvironmentRecord, SetAside } from '../../engine/state/record.js';
import { describeFile } from '../../engine/state/server-state.js';
import { nameTask } from '../../wordpress/tasks.js';
import type { Server } from '../server.js';
import type { FoundRecord } from './records.js';

export interface StateProblem {
  readonly message: string;
  readonly fix: string;
  readonly stopsDeploys: boolean;
}

/** Where an environment's state does not describe the server, and what is set aside there. */
export async function findProblems(
  { state }: Pick<Server, 'state'>,
  { record, fault }: FoundRecord,
): Promise<StateProblem[]> {
  if (!record) return [];
  const { environment, live, doubt, setAside = [] } = record;
  if (doubt) return [{ message: doubt.message, fix: doubt.hint, stopsDeploys: true }];
  const adopt = `Run "staging adopt ${environment}", which rebuilds it from the server.`;
  const secrets =
    (await state?.secrets(record).catch(messageOf)) ?? `${describeFile(record, 'secrets.json')} is missing.`;
  const last = record.releases.at(-1);
  const problems = setAside.map((each) => describeSetAside(record, each));
  if (live?.tasks && last?.outcome !== 'unfinished') {
    problems.unshift({
      message: `${environment} may show or charge what is out of date, as these failed: ${live.tasks.map(nameTask).join('; ')}.`,
      fix: `Run "staging deploy ${environment}", which tries them again and says why they fail.`,
      stopsDeploys: false,
    });
  }
  if (live && last?.outcome === 'unfinished') {
    problems.unshift({
      message: `Release ${last.number} of ${environment} is under way, or was cut off. Visitors get release ${live.release}.`,
      fix: `If no command is running, run that one again. If the site is broken, run "staging rollback ${environment}".`,
      stopsDeploys: false,
    });
  }
  if (fault !== undefined) problems.unshift({ message: fault, fix: `${adopt} So does a deploy.`, stopsDeploys: false });
  if (live && typeof secrets === 'string') problems.unshift({ message: secrets, fix: adopt, stopsDeploys: true });
  return problems;
}

/** Warns of the schemas that `record` sets aside, and `before` did not. */
export function warnOfSetAside(
  record: EnvironmentRecord,
  before: EnvironmentRecord | undefined,
  reporter: Reporter,
): void {
  for (const each of record.setAside ?? []) {
    if (before?.setAside?.some(({ schema }) => schema === each.schema)) continue;
    const { message, fix } = describeSetAside(record, each);
    reporter.warn(`${message} ${fix}`);
  }
}

function describeSetAside({ environment, releases }: EnvironmentRecord, { schema }: SetAside): StateProblem {
  const user = releases.findLast(({ data }) => data?.schema === schema)?.number;
  const query = `staging db query ${environment} --release ${user ?? releaseOf(schema)}`;
  const end =
    user === undefined
      ? `Once nothing in it is needed, run: ${query} "DROP DATABASE ${schema}"`
      : `Keep it while release ${user} is kept: a rollback to that needs it.`;
  return {
    message: `The schema ${schema} of ${environment} is set aside, as it may hold writes that the site lacks.`,
    fix: `Read it with "${query} SQL". ${end}`,
    stopsDeploys: false,
  };
}
