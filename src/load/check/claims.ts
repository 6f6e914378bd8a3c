import { unlessBad } from '../../base/errors.js';
import { toValue } from '../../bson/literal.js';
import { storedAt } from '../../bson/paths.js';
import type { Value } from '../../bson/read.js';
import { hashValue } from '../../bson/sort-key.js';
import { evaluate } from '../../mapping/rules/evaluate.js';
import type { BoundClass } from '../../mapping/shape.js';
import { KEY, KeyIndex, type Table } from '../../spill/keys.js';
import { idIn } from '../ids.js';
import type { LoadRun } from '../job.js';
import type { Origin } from '../rejects.js';
import { OUTCOMES, type CheckedDraft, type Outcome, type Spool } from './spool.js';

/** The words of a claim. It starts with the hash of the key that is claimed. */
const BLOCK = KEY;
const ROOT = KEY + 1;
const CLASS = KEY + 2;
const OUTCOME = KEY + 3;
const IS_ON_ID = KEY + 4;
const CLAIM = KEY + 5;

/** Finds subjects that claim one key. Neither is preferred, so that the order of the input does not matter. */
export class Claims {
  private readonly table: Table;
  /** The word CLASS of a claim is an index into this. */
  private readonly classes: BoundClass[] = [];
  private readonly collectionNumbers = new Map<string, number>();
  private readonly key = new Int32Array(4);

  constructor(private readonly run: LoadRun) {
    this.table = run.blocks.table(CLAIM);
  }

  add({ bound, bytes, origin }: CheckedDraft, outcome: Outcome): void {
    const { template } = bound;
    this.addId(bound, idIn(bytes), origin, outcome);
    // The draft of a stored document may lack the private fields that its IRI is computed from.
    if (template.key === '_id' || (template.isComputed && outcome !== 'inserted')) return;
    const keys = template.keys.map(
      (key) => (key.expr ? unlessBad(() => evaluate(key, { object: bytes })) : storedAt(bytes, key.path)) ?? null,
    );
    this.claim(bound, toValue(keys), origin, outcome, false);
  }

  addId(bound: BoundClass, id: Value, origin: Origin, outcome: Outcome): void {
    this.claim(bound, id, origin, outcome, true);
  }

  /** Rejects the rivals, and takes them out of the spool. */
  async settle(spool: Spool): Promise<void> {
    const { rejects } = this.run;
    const index = new KeyIndex();
    await this.table.each((records) => {
      index.reset(records, records.length / CLAIM);
      const originAt = (at: number): Origin => ({ block: records[at + BLOCK], root: records[at + ROOT] });
      for (let at = 0; at < records.length; at += CLAIM) {
        const first = index.add(at);
        if (first === at) continue;
        const { collection, template } = this.classes[records[at + CLASS]];
        const key = records[at + IS_ON_ID] === 1 ? '_id' : template.key;
        for (const [claim, rival] of [
          [at, first],
          [first, at],
        ]) {
          if (!spool.withdraw(collection, originAt(claim), OUTCOMES[records[claim + OUTCOME]])) continue;
          const detail = `MongoDB takes its ${key} as equal to that of ${rejects.nameOf(originAt(rival))}. Give them different keys.`;
          rejects.addSubject(originAt(claim), detail);
        }
      }
    });
    this.table.close();
  }

  private claim(bound: BoundClass, value: Value, origin: Origin, outcome: Outcome, isOnId: boolean): void {
    const { table, key, classes, collectionNumbers } = this;
    let classNumber = classes.lastIndexOf(bound);
    if (classNumber < 0) classNumber = classes.push(bound) - 1;
    let collectionNumber = collectionNumbers.get(bound.collection);
    if (collectionNumber === undefined)
      collectionNumbers.set(bound.collection, (collectionNumber = collectionNumbers.size));
    // An _id is unique in its collection, and a template's key in its class. Even and odd seeds keep the two apart.
    hashValue(value, isOnId ? collectionNumber * 2 : classNumber * 2 + 1, key);
    const at = table.add(key, 0) - KEY;
    const { words } = table;
    words[at + BLOCK] = origin.block;
    words[at + ROOT] = origin.root;
    words[at + CLASS] = classNumber;
    words[at + OUTCOME] = OUTCOMES.indexOf(outcome);
    words[at + IS_ON_ID] = Number(isOnId);
  }
}
