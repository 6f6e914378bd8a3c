import type { Definition, ObjectRule } from '../../mapping/rules/definition.js';
import { testOf } from './conditions.js';
import { checkedPath, declaredAt, Unsayable, type Records, type Stored, type TermMap } from './terms.js';

/** A stored object, and what is known on the way to it. */
export interface Scope {
  name: string;
  records: Records;
  object: ObjectRule;
  /** From the record down. */
  path: string[];
  /** Absent for a record, since RML cannot look out of one. */
  outer?: Scope;
  /** The keys without which `dump` leaves the object out. */
  needs: Stored[];
  graphs?: TermMap[];
}

export function narrowed(scope: Scope, tests: string[]): Scope {
  return { ...scope, records: { ...scope.records, conditions: [...scope.records.conditions, ...tests] } };
}

export function locate(holder: Pick<Scope, 'object' | 'path'>, path: string[]): Stored {
  return { ...declaredAt(holder.object, path), path: checkedPath([...holder.path, ...path]) };
}

/** The scope of a field's embedded object, with its filters. */
export function inside(outer: Scope, { object, path, repeats }: Definition): Scope {
  if (!object || object.isOpen || !path) throw new Unsayable('an object whose fields are not declared');
  if (repeats !== undefined) throw new Unsayable('a type that holds itself');
  if (object.variants.length > 0) throw new Unsayable('@variants');
  const scope = { ...outer, object, outer, path: checkedPath([...outer.path, ...path]) };
  const tests = object.filters.map(({ query }) => testOf(query, (below) => locate(scope, below)));
  return narrowed(scope, tests);
}
