import { BadValue, excerpt } from '../../base/errors.js';
import { describeId } from '../../bson/ejson.js';
import { asDocument } from '../../bson/literal.js';
import { valuesAt } from '../../bson/match.js';
import { elementsOf, holdsFields, stringAt, T, type Value } from '../../bson/read.js';
import { buildValue } from '../../bson/write.js';
import { isHexId } from '../../mapping/links/references.js';
import type { Inspector } from '../../mapping/published/shown.js';
import { cutOf, linkOf, type Link } from '../../mapping/rules/definition.js';
import type { Filter } from '../../mapping/rules/filter.js';
import { storedType } from '../../mapping/search/stored-fields.js';
import type { Field } from '../../mapping/shape.js';
import { checkRules } from '../../mapping/update/validate.js';
import { XSD_STRING } from '../../rdf/vocabulary.js';
import { ignoreNote, spell } from '../../values/literals.js';
import { castText } from '../../values/readings.js';
import { CASTS, fitTest, isScalar, type DeclaredType } from '../../values/types.js';
import { Problem } from '../http/problem.js';
import { fingerprintOf, type Completions } from './overlay.js';

/** Casts and checks what a client sent, as `load` does with a literal. */
export class Casting implements Inspector {
  readonly completions: Completions = new Map();
  private readonly olds = new Map<string, Set<string>>();

  constructor(
    /** What the client was shown. A value that it has left as it was is not judged. */
    private readonly before?: Buffer,
  ) {}

  judges(value: Value, path: string): boolean {
    if (!this.olds.has(path)) {
      const olds = valuesAt(this.before && asDocument(this.before), path.split('.')).filter((old) => old !== undefined);
      this.olds.set(path, new Set(olds.flatMap(withItems).map(fingerprintOf)));
    }
    return !this.olds.get(path)!.has(fingerprintOf(value));
  }

  cast(field: Field, value: Value, path: string): Value {
    const { definition } = field;
    const link = linkOf(definition);
    try {
      const stored = castValue(link ? keyIn(link, value) : value, storedType(field));
      if (definition && !link && !cutOf(definition)) checkRules(definition.rules, stored);
      return stored;
    } catch (error) {
      throw error instanceof BadValue ? error.within(path) : error;
    }
  }

  refuse(path: string, reason: 'unknown' | 'form'): never {
    if (reason === 'unknown') throw Problem.ofField(400, path, 'there is no such field.');
    throw Problem.ofField(422, path, 'this is not the kind of value that the field holds.');
  }

  filtered(path: string, { equalities }: Filter): void {
    if (!this.completions.has(path)) this.completions.set(path, equalities);
  }
}

/** A reference may be given as its target's IRI, and an ObjectId as hex text. */
function keyIn({ targets: [{ named }], foreignField }: Link, value: Value): Value {
  const { template } = named;
  if (value.type === T.document && !template.keys[0].isObject)
    throw new BadValue("a reference holds its target's key, not an object.");
  if (value.type !== T.string || foreignField !== undefined) return value;
  const text = stringAt(value.bytes);
  const asObjectId = template.keyType === undefined && isHexId(value) ? castText(text, 'ObjectId') : undefined;
  return template.keyOf(text) ?? asObjectId ?? value;
}

function withItems(value: Value): Value[] {
  return [value, ...(value.type === T.array ? elementsOf(value.bytes).flatMap(withItems) : [])];
}

function castValue(value: Value, type: DeclaredType | undefined): Value {
  if (type === 'Object' || type === 'GeoJSON')
    throw new BadValue(`${excerpt(describeId(value))} is no ${type}. Give an object.`);
  if (!isScalar(type) || fitTest(type)(value.bytes, value.type, 0)) return value;
  const { text, datatype } =
    holdsFields(value.type) || value.type === T.array ? { text: undefined, datatype: undefined } : spell(value);
  const cast =
    text !== undefined && buildValue((out) => CASTS[type](out, text, datatype?.iri ?? XSD_STRING, ignoreNote));
  if (cast && cast.type) return cast;
  throw new BadValue(`${excerpt(describeId(value))} cannot be cast to ${type}. Mend the value.`);
}
