import type { Warn } from '../../base/hooks.js';
import { T, type Value } from '../../bson/read.js';
import type { Plan } from '../plan.js';
import type { Publishing } from '../reshape/step.js';
import type { Join, LinkTarget } from '../rules/definition.js';
import { isHexId, isStrayObjectId, joinKey, keyInReference, type Home } from './references.js';

/** What was looked up for one batch: the targets of links by `joinKey`, and the server's `Verdicts` on filters. */
export type Found = Map<string, readonly string[]>;

/** Hears of things that a run reports once, however many documents show them. */
export interface Observer {
  warn: Warn;
  /** See Sightings. */
  sighted(kind: 'class' | 'field' | 'hex' | 'objectId' | 'taggedNumber', name: string): void;
}

/** Reads references, and says where they lead. */
export class Links implements Publishing {
  found: Found = new Map();
  private readonly homes: Map<string, Home>;

  constructor(
    { classes, catalog: { database } }: Plan,
    readonly count: Publishing['count'],
    private readonly observer?: Observer,
  ) {
    this.homes = new Map(classes.map(({ definition, collection }) => [definition.name, { collection, database }]));
  }

  targetsOf(join: Join, key: Value): readonly string[] | undefined {
    return this.found.get(joinKey(join, key));
  }

  keyIn(reference: Value, { className, key }: LinkTarget, path: string): Value | undefined {
    const { observer } = this;
    const value = keyInReference(reference, key, this.homes.get(className)!);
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
