import { PathError } from '../../formats/structured/paths.js';
import { DraftCell } from './draft-cell.js';
import type { FieldProblem } from './field-plan.js';
import type { FoundRow, RowAnswer, RowQuery, RowSource } from './row-source.js';

/** The state of planning fields: the rows that they need, the edits so far, and the problems found. */
export class FieldsDraft {
  readonly warnings: string[] = [];
  /** Cells whose key finds more than one row. */
  readonly ambiguous = new Set<DraftCell>();
  readonly problems: FieldProblem[] = [];
  private readonly cellsById = new Map<string, DraftCell>();
  private readonly keyIds = new Set<string>();

  private constructor(
    readonly tablePrefix: string,
    private readonly answers: ReadonlyMap<string, RowAnswer | undefined>,
  ) {}

  static async read(source: RowSource, tablePrefix: string, queries: readonly RowQuery[]): Promise<FieldsDraft> {
    const distinct = new Map(queries.map((query) => [JSON.stringify(query), query]));
    const answers = distinct.size === 0 ? [] : await source.find([...distinct.values()]);
    return new FieldsDraft(tablePrefix, new Map([...distinct.keys()].map((id, index) => [id, answers[index]])));
  }

  get cells(): DraftCell[] {
    return [...this.cellsById.values()];
  }

  answer(query: RowQuery): RowAnswer {
    const answer = this.answers.get(JSON.stringify(query));
    if (answer === undefined) throw new Error(`A row of ${query.table} was used, but never asked for.`);
    return answer;
  }

  rows(query: RowQuery): readonly FoundRow[] {
    const answer = this.answer(query);
    return answer.kind === 'rows' ? answer.rows : [];
  }

  /** The cell in `column` of the query's row. If there is no such row, an edit of the cell creates it. */
  cell(query: RowQuery, column: string): DraftCell {
    const { table, key, ignoreCase } = query;
    const [row, duplicate] = this.rows(query);
    const rowId = JSON.stringify([table, row?.identity ?? JSON.stringify(key).toLowerCase()]);
    const id = rowId + column.toLowerCase();
    const cell = this.cellsById.get(id) ?? new DraftCell({ table, key, ignoreCase, column }, row?.values.get(column));
    this.cellsById.set(id, cell);
    if (duplicate !== undefined) this.ambiguous.add(cell);
    for (const name of Object.keys(key)) this.keyIds.add(rowId + name.toLowerCase());
    return cell;
  }

  /** The cells by which some field finds its row. */
  get keyCells(): DraftCell[] {
    return [...this.keyIds].flatMap((id) => this.cellsById.get(id) ?? []);
  }

  warn(field: string, text: string): void {
    this.warnings.push(`${field}: ${text}.`);
  }

  refuse(field: string, text: string, hint: string): void {
    this.problems.push({ text: `${field}: ${text}`, hint });
  }

  /** Runs `work`, and records a path that it cannot follow as a problem. `subject` names the edited value. */
  within(field: string, subject: string, work: () => void): void {
    try {
      work();
    } catch (error) {
      if (!(error instanceof PathError)) throw error;
      this.refuse(field, error.message.replace(/^The value/, () => subject).replace(/\.$/, ''), error.hint);
    }
  }
}
