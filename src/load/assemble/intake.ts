import { BadValue, unlessBad } from '../../base/errors.js';
import { elementsOf, fieldOf, stringAt, T, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { SKIPPED } from '../../mapping/reshape/step.js';
import { cutOf, NODE_KEY, type Intake } from '../../mapping/rules/definition.js';
import { otherArgsOf } from '../../mapping/rules/expr.js';
import type { Field } from '../../mapping/shape.js';
import { Misfit } from '../../values/functions/misfit.js';
import type { FieldWriter } from './field-writer.js';
import type { NodeWriter } from './node-writer.js';

/** Chooses the triples that a field takes, under `@misfit`, `@take` and `@text`. */
export class IntakeFilter {
  constructor(
    private readonly writer: NodeWriter,
    private readonly fields: FieldWriter,
  ) {}

  /** Counts the triples that it leaves out. */
  choose(field: Field, { skipsMisfits, take, text }: Intake, triples: number[]): number[] {
    const candidates = triples.flatMap((triple): { triple: number; value?: Value }[] => {
      // The fields inside an embedded node decide for themselves.
      const { subjects } = this.writer;
      const isNode = !subjects.block.isLiteral(triple) && field.definition?.type === 'Object';
      if (isNode) return [{ triple, value: undefined }];
      const value = this.writer.tryOut(() => this.fields.write(field, [triple]));
      if (!(value instanceof BadValue)) return [{ triple, value }];
      // Any other fault is met again when the field is written.
      if (!(skipsMisfits && value instanceof Misfit)) return [{ triple, value: undefined }];
      this.writer.count('skipped', field);
      return [];
    });
    const keys = new Set<string>();
    // A text and a node with that label are one value.
    const distinct = candidates.filter(({ value }) => !(text && value && keys.size === keys.add(sortKey(value)).size));
    if (!take || distinct.some(({ value }) => !value)) return distinct.map(({ triple }) => triple);
    const best = new Map<string, { triple: number; order: string }>();
    for (const { triple, value = SKIPPED } of distinct) {
      // A language map holds one value for each language. Equal numbers are told apart by their bytes.
      const slot = field.map && value.type === T.document ? elementsOf(value.bytes)[0] : undefined;
      const [item = value] = !slot && value.type === T.array ? elementsOf(value.bytes) : [slot];
      const stored = unlessBad(() => storedFormOf(field, item));
      // A value that cannot be converted is taken only if there is no other.
      const rank = Number((stored === undefined) === (take === 'min'));
      const order = `${rank}${sortKey(stored ?? item)}\0${item.type}${item.bytes.toString('latin1')}`;
      const rival = best.get(slot?.key ?? '');
      if (rival) this.writer.count('not-taken', field);
      if (!rival || order < rival.order === (take === 'min')) best.set(slot?.key ?? '', { triple, order });
    }
    return [...best.values()].map(({ triple }) => triple);
  }
}

/** The value behind an IRI or a converted text, so that `person/10` comes after `person/9`. A link stays as it is. */
function storedFormOf({ definition }: Field, published: Value): Value | undefined {
  const conversions = definition?.conversions.filter((conversion) => conversion !== cutOf(definition)) ?? [];
  const id = published.type === T.document && conversions.length > 0 ? fieldOf(published.bytes, NODE_KEY) : undefined;
  return conversions.reduceRight<Value | undefined>((value, conversion) => {
    if (!value || conversion.op === 'link') return value;
    if (conversion.op === 'call')
      return conversion.fn.gives === 'IRI' && value.type !== T.string
        ? undefined
        : conversion.fn.invert?.(value, otherArgsOf(conversion));
    const { template } = conversion;
    const [keys] = value.type === T.string ? template.readings(stringAt(value.bytes)) : [];
    return keys && (keys[template.keys.findIndex(({ op }) => op === 'value')] ?? value);
  }, id ?? published);
}
