import { PathError } from '../../formats/structured/paths.js';
import { DraftCell } from './draft-cell.js';
import { fieldsRefused, type FieldProblem } from './field-plan.js';
import type { FoundRow, RowAnswer, RowQuery, RowSource } from './row-source.js';

/** The rows that the fields need, the edits planned on them so far, and all that went wrong. */
export class Draft {
  readonly warnings: string[] = [];
  /** Cells whose key finds more than one row. */
  readonly ambiguous = new Set<DraftCell>();
  private readonly problems: FieldProblem[] = [];
  private readonly cellsById = new Map<string, DraftCell>();
  private readonly keyIds = new Set<string>();

  private constructor(
    readonly tablePrefix: string,
    private readonly answers: ReadonlyMap<string, RowAnswer | undefined>,
  ) {}

  static async read(source: RowSource, tablePrefix: string, queries: readonly RowQuery[]): Promise<Draft> {
    const distinct = new Map(queries.map((query) => [JSON.stringify(query), query]));
    const answers = distinct.size === 0 ? [] : await source.find([...distinct.values()]);
    return new Draft(tablePrefix, new Map([...distinct.keys()].map((id, index) => [id, answers[index]])));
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

  /** With no row, the cell is one that an edit would create. */
  cell(query: RowQuery, column: string): DraftCell {
    const { table, key, ignoreCase } = query;
    const [row, twin] = this.rows(query);
    const rowId = JSON.stringify([table, row?.identity ?? JSON.stringify(key).toLowerCase()]);
    const id = rowId + column.toLowerCase();
    const cell = this.cellsById.get(id) ?? new DraftCell({ table, key, ignoreCase, column }, row?.values.get(column));
    this.cellsById.set(id, cell);
    if (twin !== undefined) this.ambiguous.add(cell);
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

  /** Turns a path that cannot be followed into one more problem. `subject` names the value that `work` reaches into. */
  within(field: string, subject: string, work: () => void): void {
    try {
      work();
    } catch (error) {
      if (!(error instanceof PathError)) throw error;
      this.refuse(field, error.message.replace(/^The value/, () => subject).replace(/\.$/, ''), error.hint);
    }
  }

  throwProblems(): void {
    if (this.problems.length > 0) throw fieldsRefused(this.problems);
  }
}
