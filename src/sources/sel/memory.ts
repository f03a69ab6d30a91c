import type { Finding } from '../../decode/event.js';
import type { Changes, Sink, Stored } from '../source.js';
import { positionOf, summaryOf, type Position, type Records, type Summary } from './position/position.js';
import { decodeRecords, encodeRecords, fromVersion1, isVersion1 } from './position/stored-position.js';

/** Ends a poll that has begun with one BMC or database and gone on with another. */
export class StartOver extends Error {}

interface Commit {
  readonly findings: readonly Finding[];
  readonly changes: Changes;
}

/** What is stored of one SEL, and the commits that the store has not taken yet. */
export class Memory {
  /** As stored. Undefined until the BMC has first answered. */
  summary: Summary | undefined;
  /** As they were when they were loaded. */
  notes: Stored['notes'] = {};
  readonly #sink: Sink;
  #generation = -1;
  /** Nothing more is read until these are stored. */
  readonly #unsaved: Commit[] = [];
  #saving: Promise<void> | undefined;
  /** Whether the store is known to have no records, as when a first reading begins. */
  #isBlank = false;

  constructor(sink: Sink) {
    this.#sink = sink;
  }

  get unsaved(): number {
    return this.#unsaved.length;
  }

  /** Whether `summary` and `notes` are from the store as it is now. */
  get isCurrent(): boolean {
    return this.#generation === this.#sink.generation;
  }

  async load(): Promise<void> {
    const { generation } = this.#sink;
    const { summary, notes } = await this.#sink.load();
    [this.#generation, this.notes, this.summary] = [generation, notes, summary as Summary | undefined];
    this.#isBlank = false;
    if (!this.summary || !isVersion1(this.summary)) return;
    const position = fromVersion1(this.summary, await this.records(), Date.now());
    this.summary = summaryOf(position);
    this.queue([], position);
  }

  async records(): Promise<Records> {
    const bytes = this.#isBlank && this.unsaved === 0 ? undefined : await this.#sink.records();
    // With the old database's summary and no records, every record would pass for new.
    if (!this.isCurrent) throw new StartOver();
    return decodeRecords(bytes ?? Buffer.alloc(0));
  }

  async position(): Promise<Position> {
    return positionOf(this.summary!, await this.records());
  }

  /** It is stored by the next `save`, after those before it. */
  queue(findings: readonly Finding[], position?: Position | Summary, notes?: Stored['notes']): void {
    const isWhole = position && 'listing' in position;
    const stored = isWhole
      ? { summary: summaryOf(position), records: encodeRecords(position) }
      : { summary: position };
    this.#unsaved.push({ findings, changes: { notes, ...stored } });
  }

  /** If it rejects, the commit is kept for the next `save`. */
  commit(
    findings: readonly Finding[],
    position?: Position | Summary,
    notes?: Stored['notes'],
  ): Promise<void> {
    this.queue(findings, position, notes);
    return this.save();
  }

  async save(): Promise<void> {
    while (this.#unsaved.length > 0)
      await (this.#saving ??= this.#saveFirst().finally(() => (this.#saving = undefined)));
  }

  async #saveFirst(): Promise<void> {
    const { findings, changes } = this.#unsaved[0]!;
    await this.#sink.commit(findings, changes);
    this.summary = (changes.summary as Summary | undefined) ?? this.summary;
    if (changes.records) this.#isBlank = changes.records.length === 0;
    this.#unsaved.shift();
  }
}
