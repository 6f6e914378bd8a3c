import { toValue } from '../../bson/literal.js';
import { storedAt } from '../../bson/paths.js';
import type { Value } from '../../bson/read.js';
import { hashValue } from '../../bson/sort-key.js';
import type { BoundClass } from '../../mapping/shape.js';
import { KEY, KeyIndex, type Table } from '../../spill/keys.js';
import type { LoadRun } from '../job.js';
import type { Origin } from '../rejects.js';
import type { Draft } from './draft.js';
import { idIn } from './reconcile.js';
import { OUTCOMES, type Outcome, type Spool } from './spool.js';

/** A claim on a key: its hash, the block and term of the subject, the class, the outcome, and which key it is. */
const CLAIM = KEY + 5;

/** Finds subjects that claim one key. Neither is preferred, so that the order of the input does not matter. */
export class Claims {
  private readonly table: Table;
  /** Those that have had claims, by the number that a claim holds. */
  private readonly classes: BoundClass[] = [];
  private readonly seeds = new Map<string, number>();
  private readonly key = new Int32Array(4);

  constructor(private readonly run: LoadRun) {
    this.table = run.blocks.table(CLAIM);
  }

  add({ bound, bytes, origin }: Draft, outcome: Outcome): void {
    const { classes, seeds } = this;
    const { template, collection } = bound;
    let number = classes.indexOf(bound);
    if (number < 0) number = classes.push(bound) - 1;
    if (!seeds.has(collection)) seeds.set(collection, seeds.size);
    const about = [origin.block, origin.root, number, OUTCOMES.indexOf(outcome)];
    this.claim(idIn(bytes), seeds.get(collection)! * 2, about, 0);
    if (template.key !== '_id')
      this.claim(toValue(template.keys.map(({ path }) => storedAt(bytes, path) ?? null)), number * 2 + 1, about, 1);
  }

  /** Rejects the rivals, and takes them out of the spool. */
  async settle(spool: Spool): Promise<void> {
    const { rejects } = this.run;
    const index = new KeyIndex();
    await this.table.each((records) => {
      index.reset(records, records.length / CLAIM);
      const originAt = (at: number): Origin => ({ block: records[at + KEY], root: records[at + KEY + 1] });
      for (let at = 0; at < records.length; at += CLAIM) {
        const first = index.add(at);
        if (first === at) continue;
        const { collection, template } = this.classes[records[at + KEY + 2]];
        const key = records[at + KEY + 4] === 0 ? '_id' : template.key;
        for (const [own, other] of [
          [at, first],
          [first, at],
        ]) {
          if (!spool.withdraw(collection, originAt(own), OUTCOMES[records[own + KEY + 3]])) continue;
          const detail = `MongoDB takes its ${key} as equal to that of ${rejects.nameOf(originAt(other))}. Give them different keys.`;
          rejects.addSubject(originAt(own), detail);
        }
      }
    });
    this.table.close();
  }

  private claim(value: Value, seed: number, about: number[], which: number): void {
    const { table, key } = this;
    hashValue(value, seed, key);
    const at = table.add(key, 0);
    for (let word = 0; word < about.length; word++) table.words[at + word] = about[word];
    table.words[at + about.length] = which;
  }
}
