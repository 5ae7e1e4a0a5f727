import type { z } from 'zod';
import { describePath, type Path, type Problem } from './problems.js';
import { KEY_SEPARATOR } from './schema-parts.js';
import { didYouMean } from './suggest.js';
import { nearest, type Tree } from './yaml-tree.js';

type Issue = z.core.$ZodIssue;

const ENVIRONMENT_KEYS = ['route', 'fields', 'guards'];
const WRONG_TYPE: Readonly<Record<string, string>> = {
  string: 'must be text. Put it in quotes.',
  record: 'must be a mapping of names to values.',
  array: 'must be a list, with "- " before each item.',
};

/** Words for the issues that the schema has none of its own for. */
export function defaultMessage(issue: z.core.$ZodRawIssue): string | undefined {
  return issue.code === 'invalid_type' ? WRONG_TYPE[issue.expected] : undefined;
}

export function schemaProblems(tree: Tree, issues: readonly Issue[], base: Path = []): Problem[] {
  return issues.flatMap((issue): Problem[] => {
    const path = [...base, ...issue.path];
    const place = nearest(tree, path);
    const atKey = (message: string): Problem => ({
      offset: place.keyOffset ?? place.offset,
      message: `${describePath(path)} ${message}`,
    });

    if (issue.code === 'unrecognized_keys') return issue.keys.map((key) => unknownKey(tree, path, key, issue.message));
    if (issue.code === 'invalid_key') return issue.issues.map(({ message }) => atKey(message));
    if (path.length > 0 && place === nearest(tree, path.slice(0, -1))) return [atKey('is missing.')];
    if (place.value === null) return [atKey('has no value. One that starts with # or &, or is null, needs quotes.')];
    if (issue.code === 'invalid_union') {
      const meant = issue.errors.find((branch) => !branch.some(isWrongKind));
      if (meant !== undefined) return schemaProblems(tree, meant, path);
    }
    if (place.children !== undefined) return [atKey(issue.message)];
    const isSetting = path[2] !== 'fields' && typeof place.value === 'string' && place.value.includes('${');
    const message = isSetting ? 'cannot use ${NAME}: secrets are read only under fields.' : issue.message;
    return [{ offset: place.offset, message: `${describePath(path)} ${message}` }];
  });
}

/** The value is not of this branch's kind at all, so the branch has nothing useful to say about it. */
function isWrongKind({ code, path }: Issue): boolean {
  return path.length === 0 && (code === 'invalid_type' || code === 'invalid_value' || code === 'invalid_format');
}

function unknownKey(tree: Tree, path: Path, key: string, known: string): Problem {
  const keys = known.split(KEY_SEPARATOR);
  const isMisplaced = path.length === 0 && ENVIRONMENT_KEYS.includes(key);
  const suggestion = isMisplaced ? ' It belongs under environments.NAME.' : didYouMean(key, keys);
  // In `{ password: a,b: c }` the key `b` is a piece of the password.
  const shown = keys.includes('password') && suggestion === '' ? '' : ` ${describePath([key])}`;
  const { keyOffset, offset } = nearest(tree, [...path, key]);
  return {
    offset: keyOffset ?? offset,
    message: `${describePath(path)} has an unknown key${shown}.${suggestion} Its keys are ${known}.`,
  };
}
