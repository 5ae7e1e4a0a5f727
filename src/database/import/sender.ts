import { describeLocation } from '../../formats/sql/errors.js';
import type { RowsSegment } from '../../formats/sql/segment.js';
import { insertSql, toText } from '../../formats/sql/statement-text.js';
import { importInterrupted, type Outgoing, locationOf, RejectedStatement } from './failure.js';
import { isServerError, type BinaryConnection, type SqlError } from './binary-connection.js';

// Large enough that a slow link's round trips are a small part of the time.
const PACKET_BYTES = 3 * 1024 * 1024;
const PACKET_STATEMENTS = 5000;
const IN_TRANSACTION = 1;

/** The layout's one-row statements load several times faster as one. Others may depend on being separate. */
export function insertsOf(segment: RowsSegment): Iterable<Outgoing> {
  return segment.isStatementPerRow && !segment.isInRowFile ? rowByRow(segment) : [{ segment, sql: insertSql(segment) }];
}

function* rowByRow(segment: RowsSegment): Generator<Outgoing> {
  for (let row = 0; row < segment.starts.length; row++) yield { segment, row, sql: insertSql(segment, row, row) };
}

/** Sends statements many to a packet, and lets the next packet fill while the server works on the last. */
export class BatchSender {
  #packet: Outgoing[] = [];
  #packetBytes = 0;
  #running: Promise<void> = Promise.resolve();
  #firstWarning: string | undefined;

  constructor(private readonly server: BinaryConnection) {}

  async add(statement: Outgoing): Promise<void> {
    this.#packet.push(statement);
    for (const part of statement.sql) this.#packetBytes += part.length;
    const isFull = this.#packetBytes >= PACKET_BYTES || this.#packet.length >= PACKET_STATEMENTS;
    if (isFull || mustComeLast(statement)) await this.#flush();
  }

  /** Returns notes for the user on what the server made of the dump. */
  async finish(): Promise<string[]> {
    await this.#flush();
    await this.#running;
    const [before] = await this.server.run('DO 0; COMMIT; UNLOCK TABLES');
    const wasLeftOpen = ((before?.serverStatus ?? 0) & IN_TRANSACTION) !== 0;
    const notes = wasLeftOpen ? ['The dump left a transaction open, and it was committed.'] : [];
    if (this.#firstWarning !== undefined) {
      notes.push(`The server warned about rows, so it may have cut or skipped values, first at ${this.#firstWarning}.`);
    }
    return notes;
  }

  /** Waits until nothing is running, whatever came of it. */
  async settle(): Promise<void> {
    await Promise.allSettled([this.#running]);
  }

  async #flush(): Promise<void> {
    const packet = this.#packet;
    this.#packet = [];
    this.#packetBytes = 0;
    await this.#running;
    if (packet.length === 0) return;
    this.#running = this.#run(packet);
    // A packet's failure surfaces at the next flush. Until then it must not count as unhandled.
    void this.settle();
  }

  async #run(packet: readonly Outgoing[]): Promise<void> {
    const failure = await this.#attempt(packet);
    if (failure === undefined) return;
    const { segment, row } = failure.statement;
    // Rows that were joined into one statement go again one by one, only to learn which line is at fault.
    const isJoined = segment.kind === 'rows' && segment.isStatementPerRow && row === undefined;
    const closer = isJoined ? await this.#attempt([...rowByRow(segment)]) : undefined;
    const { statement, error } = closer?.error.sqlMessage === failure.error.sqlMessage ? closer : failure;
    throw new RejectedStatement(statement, error);
  }

  async #attempt(packet: readonly Outgoing[]): Promise<{ statement: Outgoing; error: SqlError } | undefined> {
    // The server stops at the first error and does not say where, so each statement first records its number.
    const marker = (index: number): Buffer => Buffer.from(`${index > 0 ? '\n;' : ''}SET @staging_statement=${index};`);
    const parts = packet.flatMap(({ sql }, index) => [marker(index), ...sql]);
    try {
      const results = await this.server.run(toText(parts));
      if (results.length !== packet.length * 2) return undefined;
      const warned = packet.find(
        ({ segment }, index) => segment.kind === 'rows' && results[index * 2 + 1]?.warningStatus,
      );
      if (warned) this.#firstWarning ??= describeLocation(locationOf(warned));
      return undefined;
    } catch (error) {
      if (!isServerError(error)) throw importInterrupted(packet, error);
      const [index] = await this.server.row('SELECT @staging_statement').catch(() => []);
      const statement = packet[Number(index)] ?? packet[0];
      return statement && { statement, error };
    }
  }
}

/** The server stores the source of these, and can take what follows in the packet for a part of it. */
function mustComeLast({ segment }: Outgoing): boolean {
  if (segment.kind === 'rows') return false;
  const isStored = /^(?:CREATE|ALTER)$/.test(segment.tokens[0]?.key ?? '') && segment.change === undefined;
  return isStored || segment.tokens.some(({ key }) => key === ';');
}
