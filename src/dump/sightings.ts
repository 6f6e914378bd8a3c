import type { Warn } from '../base/hooks.js';
import { didYouMean } from '../base/suggest.js';
import type { Counts } from '../base/tally.js';
import type { Plan } from '../mapping/plan.js';
import { linkOf, publishedWithin } from '../mapping/rules/definition.js';
import { keysReadBy } from '../mapping/rules/template.js';
import type { Field } from '../mapping/shape.js';

/** What the documents of a dump have shown, from which the end of it can tell where the model does not fit them. */
export class Sightings {
  private readonly seen = new Set<string>();

  add(sightings: string[]): void {
    for (const sighting of sightings) this.seen.add(sighting);
  }

  /** `isWhole` says that all documents were read, so that what was not seen is not there. */
  warn(plan: Plan, counts: Counts, isWhole: boolean, warn: Warn): void {
    const has = (kind: string, name: string): boolean => this.seen.has(`${kind} ${name}`);
    const unmapped = Object.keys(counts.unmapped?.fields ?? {});
    const counted = new Set(
      (['withheld', 'dangling', 'filtered', 'null'] as const).flatMap((kind) =>
        Object.keys(counts[kind]?.fields ?? {}),
      ),
    );
    const check = (fields: readonly Field[], above: string): void => {
      for (const field of fields) {
        const { definition, key, role } = field;
        if (!definition || role !== 'value') continue;
        if (has('field', definition.place)) check(definition.repeats ? [] : field.inner().declared, `${above}${key}.`);
        else if (!definition.path) {
          const keys = keysReadBy(definition.source).map(({ name }) => name);
          const others = fields.map((other) => other.key);
          const hint = keys
            .filter((name) => !others.includes(name))
            .map((name) => didYouMean(name, others))
            .join('');
          if (counts.incomplete?.fields[above + key])
            warn(
              'unused-field',
              `${definition.place}: no document has a plain value for each of ${keys.join(', ')}, which its @value reads.${hint}`,
            );
        } else if (!counted.has(above + key)) {
          const others = unmapped.filter((path) => path.startsWith(above)).map((path) => path.slice(above.length));
          const hint =
            key.includes('.') && others.includes(key.split('.')[0])
              ? ` A nested field needs '@path': ${key}.`
              : didYouMean(key, others);
          warn('unused-field', `${definition.place}: no document has this field.${hint}`);
        }
      }
    };
    const links = plan.classes.flatMap(({ definition }) =>
      [...publishedWithin(definition.object.fields)].flatMap((field) => linkOf(field)?.targets ?? []),
    );
    const linked = new Set(links.filter(({ join }) => !join).map(({ className }) => className));
    for (const { definition, shape, collection } of plan.classes) {
      if (isWhole && has('class', definition.name)) check(shape.declared, `${collection}.`);
      if (has('taggedNumber', definition.name) && linked.has(definition.name))
        warn(
          'reference',
          `some IRIs of ${definition.name} have a number with a type tag, such as double:7, and a reference that holds it as another type misses them. Pass --check-links to have every link looked up.`,
        );
      if (has('hex', definition.name) && has('objectId', definition.name))
        warn(
          'reference',
          `references to ${definition.name} hold hex text, and its ids are ObjectIds, so they link to nothing. Declare "_id: ObjectId" there.`,
        );
    }
  }
}
