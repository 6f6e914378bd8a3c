import type { Warn } from '../../base/hooks.js';
import { T, type Value } from '../../bson/read.js';
import type { Plan } from '../../mapping/plan.js';
import { isHexId, isStrayObjectId, joinKey, keyInReference } from '../../mapping/links/references.js';
import type { Join, Publishing, Target } from '../../mapping/reshape/step.js';

/** What the server or the targets' files have said about one batch: see `joinKey` and `Filter.verdictKey`. */
export type Found = Map<string, readonly string[]>;

/** Hears of what a run should know once, whichever documents show it. */
export interface Observer {
  warn: Warn;
  /** See Sightings. */
  sighted(kind: 'class' | 'field' | 'hex' | 'objectId', name: string): void;
}

/** Reads references, and says where they lead. */
export class Links implements Publishing {
  found: Found = new Map();
  private readonly homes = new Map<string, { collection: string; database?: string }>();

  constructor(
    private readonly plan: Plan,
    readonly count: Publishing['count'],
    private readonly observer?: Observer,
  ) {}

  targetsOf(join: Join, key: Value): readonly string[] | undefined {
    return this.found.get(joinKey(join, key));
  }

  keyIn(reference: Value, target: Target, path: string): Value | undefined {
    const key = this.find(reference, target, path);
    if (!key) this.count('withheld', path);
    return key;
  }

  /** As `keyIn`, but counts nothing. */
  find(reference: Value, { className, key }: Target, path: string): Value | undefined {
    const { plan, homes, observer } = this;
    if (!homes.has(className))
      homes.set(className, { collection: plan.classNamed(className).collection, database: plan.catalog.database });
    const value = keyInReference(reference, key, homes.get(className)!);
    if (value && !key.type && key.name === '_id' && (value.type === T.objectId || isHexId(value)))
      observer?.sighted(value.type === T.objectId ? 'objectId' : 'hex', className);
    if (!value || !isStrayObjectId(value, key)) return value;
    observer?.warn(
      'reference',
      `${path} holds ObjectIds, but a reference to ${className} holds its ${key.name}. Add "foreignField: _id".`,
    );
    return undefined;
  }
}
