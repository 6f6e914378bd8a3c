import { UsageError } from '../base/errors.js';
import { Reading } from '../dump/reading.js';
import { isInternalCollection, MODEL_COLLECTION } from '../mongo/address.js';
import { Connection } from '../mongo/connection.js';
import { ChangeStream, HistoryLost, isPosition, type ChangeEvent } from '../mongo/read/change-stream.js';
import { CollectionChanged, ServerSource } from '../mongo/read/server-source.js';
import { Followed } from './followed.js';
import { pass, type PassOptions } from './pass.js';
import type { SyncRun } from './run.js';

/** How often the position is saved, and the store is asked whether it still has its state. */
const SAVE_MS = 2000;
/** Passes are spaced out: after one of 10 seconds, the next starts 40 seconds later at the earliest. */
const REST_FACTOR = 4;

/** Keeps the store a moment behind the database, until the signal ends it. */
export async function follow(run: SyncRun): Promise<never> {
  const connection = await Connection.open(run.options, run.selection.warn);
  try {
    if ((await connection.traits()).topology === 'standalone')
      throw new UsageError(
        '--follow needs a replica set, and this server stands alone. Start it with --replSet, or leave the flag out.',
      );
    return await new Follower(run, connection).run();
  } finally {
    await connection.close();
  }
}

class Follower {
  private followed!: Followed;
  private stream!: ChangeStream;
  /** The collections that need a pass. The position is not saved until it is done, so a restart does not forget them. */
  private due: Set<string> | 'all' = new Set();
  private restsUntil = 0;
  private savedAt = 0;
  /** Before the first read, a missing collection may be a typing error. After it, the collection was dropped. */
  private hasRead = false;
  private isCaughtUp = false;

  constructor(
    private readonly sync: SyncRun,
    private readonly connection: Connection,
  ) {}

  async run(): Promise<never> {
    const { store, options, selection } = this.sync;
    const { position: saved } = await store.head();
    await this.read();
    const [identity, position] = saved?.split(' ') ?? [];
    if (identity === this.followed.identity && isPosition(position))
      this.stream = new ChangeStream(this.connection, options.signal, position);
    else await this.startAfresh();
    try {
      for (;;) {
        try {
          await this.step(await this.stream.next());
        } catch (error) {
          if (!(error instanceof HistoryLost)) throw error;
          selection.warn(
            'history',
            'the server refuses the saved position, or its oplog no longer has the changes since then, so everything is compared again.',
          );
          await this.startAfresh();
        }
      }
    } finally {
      await this.stream.close();
    }
  }

  /** The position is taken before the pass, so that no change falls between the two. */
  private async startAfresh(): Promise<void> {
    this.stream = new ChangeStream(this.connection, this.sync.options.signal);
    while (this.stream.position === undefined) await this.stream.next();
    // An idle cursor would time out during a long pass.
    await this.stream.close();
    await this.read({});
    this.due = new Set();
    await this.save();
  }

  /** Looks at the collections again, and with `passing` compares them with the store. */
  private async read(passing?: PassOptions): Promise<void> {
    for (;;) {
      try {
        return await this.readOnce(passing);
      } catch (error) {
        if (!(error instanceof CollectionChanged)) throw error;
      }
    }
  }

  private readOnce(passing?: PassOptions): Promise<void> {
    const { selection } = this.sync;
    const { client, db } = this.connection;
    // Reads share the stream's client, because a server refuses a cluster time that it has not heard of yet.
    const options = { ...selection.options, client, uri: undefined, db: db.databaseName };
    return Reading.during({ ...selection, options, takesMissing: this.hasRead }, async (reading) => {
      this.hasRead = true;
      if (reading.source instanceof ServerSource) reading.source.committedBy = this.stream?.time;
      const before = this.followed;
      this.followed = new Followed(this.sync, reading, this.connection);
      this.sync.totals.source = reading.source.name;
      const hasNewMeaning = before !== undefined && before.meaning !== this.followed.meaning;
      if (passing) await pass(this.sync, reading, hasNewMeaning ? { ...passing, only: undefined } : passing);
      else if (hasNewMeaning) this.due = 'all';
    });
  }

  private async step(events: ChangeEvent[]): Promise<void> {
    const relevant = events.filter(
      ({ collection }) =>
        collection === undefined || collection === MODEL_COLLECTION || !isInternalCollection(collection),
    );
    const changesPlan = ({ collection, id }: ChangeEvent): boolean =>
      id !== undefined &&
      collection !== undefined &&
      (collection === MODEL_COLLECTION || !this.followed.knows(collection));
    if (relevant.some(changesPlan)) await this.read();
    for (const event of relevant) this.markDue(event);
    const ofDocuments = relevant.filter(({ id }) => id);
    await this.followed.send(ofDocuments, this.stream.time);
    if (relevant.length > 0) this.isCaughtUp = false;

    if (this.isDue && performance.now() > this.restsUntil) await this.passOverDue();
    else if (!this.isDue && performance.now() > this.savedAt + SAVE_MS) await this.save();
    else if (events.length === 0 && !this.isDue && !this.isCaughtUp) {
      this.isCaughtUp = true;
      this.sync.options.onCaughtUp?.();
    }
  }

  /** Notes the collections that need a pass because of an event. */
  private markDue(event: ChangeEvent): void {
    const { collection, id } = event;
    if (collection === undefined || (!id && collection === MODEL_COLLECTION) || this.followed.needsTidying(event))
      this.due = 'all';
    if (this.due === 'all' || collection === undefined) return;
    // An event with no id is a drop or a rename, which affects the whole collection.
    if (!id) this.due.add(collection);
    for (const name of this.followed.referrersOf(event)) this.due.add(name);
  }

  private get isDue(): boolean {
    return this.due === 'all' || this.due.size > 0;
  }

  private async passOverDue(): Promise<void> {
    const started = performance.now();
    await this.read({ only: this.due === 'all' ? undefined : [...this.due], mayBeEmpty: true });
    this.due = new Set();
    this.restsUntil = performance.now() + REST_FACTOR * (performance.now() - started);
    await this.save();
  }

  private async save(): Promise<void> {
    const { store, selection } = this.sync;
    await store.savePosition(`${this.followed.identity} ${this.stream.position}`);
    this.savedAt = performance.now();
    if ((await store.head()).isBegun) return;
    selection.warn('wiped', 'the store has lost its state, so it is filled again.');
    this.due = 'all';
    this.isCaughtUp = false;
  }
}
