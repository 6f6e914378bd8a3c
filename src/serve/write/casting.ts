import { getOrAdd, pushTo } from '../../base/collections.js';
import { BadValue, excerpt } from '../../base/errors.js';
import { settled } from '../../base/pending.js';
import { describeId } from '../../bson/ejson.js';
import { toValue } from '../../bson/literal.js';
import { dotted, setEntry, type Entries } from '../../bson/paths.js';
import { elementsOf, holdsFields, T, type Element, type Value } from '../../bson/read.js';
import { buildValue, stringValue } from '../../bson/write.js';
import { isHexId } from '../../mapping/links/references.js';
import { fingerprintOf, isContainer, jsonOf, type Part } from '../../mapping/published/part.js';
import { LENIENT, partsOf, type Inspector, type Published } from '../../mapping/published/shown.js';
import { checkRules } from '../../mapping/rules/check-rules.js';
import { cutOf, linkOf, type Definition, type Link } from '../../mapping/rules/definition.js';
import { enclosing, type Scope } from '../../mapping/rules/evaluate.js';
import { setEqualities } from '../../mapping/rules/filter.js';
import { storedType } from '../../mapping/search/stored-fields.js';
import type { Field } from '../../mapping/shape.js';
import { Conflict } from '../../mapping/update/outcome.js';
import { XSD_STRING } from '../../rdf/vocabulary.js';
import { ignoreNote, spell } from '../../values/literals.js';
import { CASTS, fitTest, isScalar, type DeclaredType } from '../../values/types.js';
import type { Call } from '../call.js';
import { References } from '../data/references.js';
import { Problem } from '../http/problem.js';
import { expectedAt, expectedOf, indexedPath } from './messages.js';

/** The document that a client's plain JSON stands for: cast and checked as `load` does, with what its filters ask for. */
export async function castDocument(call: Call, given: Published, old: Part | undefined): Promise<Buffer> {
  const { plan } = call.dataset;
  const references = new References(call, old);
  const collector: Inspector = { ...LENIENT, cast: (field, value) => (references.want(field, value), value) };
  await settled(() => partsOf(plan, given, { inspector: collector }));
  await references.lookUp();
  const casting = new Casting(references, given, old);
  return toValue(casting.stored(await settled(() => partsOf(plan, given, { inspector: casting })))).bytes;
}

export function throughArray(field: string): Conflict {
  return new Conflict(
    'its @path leads through an array, so a write cannot say which item a value belongs to. Write the items instead.',
  ).within(field);
}

/** Refuses the first key of a client's JSON that the model does not publish. */
export function demandKnown(part: Part): void {
  if (part.role === 'private' || part.role === 'helper' || part.role === 'withheld') {
    const [inner] = part.value.type === T.document ? elementsOf(part.value.bytes) : [];
    const path = inner && part.role === 'private' ? firstLeaf(inner, part.path) : part.path;
    throw Problem.ofField(400, path, 'there is no such field.');
  }
  demandDistinct(part);
  part.parts.forEach(demandKnown);
}

/** Only the first value of a repeated key is read, so the second would be taken for an unknown field. */
function demandDistinct({ parts }: Part): void {
  const keys = new Set<string>();
  for (const { value, role, path } of parts) {
    if (role === 'private' && keys.has(value.key))
      throw Problem.ofField(400, path, 'this key is repeated. Give it once.');
    keys.add(value.key);
  }
}

function firstLeaf(entry: Element, above: string): string {
  const [inner] = entry.type === T.document ? elementsOf(entry.bytes) : [];
  return inner ? firstLeaf(inner, dotted(above, entry.key)) : dotted(above, entry.key);
}

class Casting implements Inspector {
  /** By path, the values that the client was shown. One that it has left as it was is not judged. */
  private readonly shown = new Map<string, Set<string>>();
  /** The class names that references ask for, by the offset of the object that holds them. */
  private readonly classNames = new Map<number, [path: string[], name: Value][]>();

  constructor(
    private readonly references: References,
    private readonly given: Published,
    old: Part | undefined,
  ) {
    const remember = (part: Part): void => {
      const json = jsonOf(part);
      if (json !== undefined) getOrAdd(this.shown, part.path, () => new Set()).add(fingerprintOf(toValue(json)));
      part.parts.forEach(remember);
    };
    old?.parts.forEach(remember);
  }

  judges(value: Value, path: string): boolean {
    return !this.shown.get(path)?.has(fingerprintOf(value));
  }

  cast(field: Field, value: Value, path: string, scope: Scope): Value {
    const { definition } = field;
    const link = linkOf(definition);
    try {
      if (definition && link) return this.castReference(definition, link, value, path, scope);
      if (!this.judges(value, path)) return value;
      const stored = castValue(value, storedType(field));
      if (definition && !cutOf(definition)) checkRules(definition.rules, stored);
      return stored;
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      const place = indexedPath(this.given.bytes, value);
      if (place) error.message += ` The value is at ${excerpt(place, 200)}.`;
      throw error.within(path);
    }
  }

  private castReference(definition: Definition, link: Link, value: Value, path: string, scope: Scope): Value {
    const named = this.references.keyOf(definition, value);
    if (named && link.classKey) {
      const [{ up, path: classPath }] = link.classKey.keys;
      const { byteOffset } = enclosing(scope, up).object;
      pushTo(this.classNames, byteOffset, [classPath, stringValue(named.target.className)]);
    }
    if (named || !this.judges(value, path)) return named?.key ?? value;
    this.references.demandPublicKey(link, value);
    const [{ key }] = link.targets;
    if (value.type === T.document && !key.isObject)
      throw new BadValue("a reference holds its target's key or IRI, not an object.");
    // An ObjectId may be given as hex text.
    if (!key.type && !link.foreignField && isHexId(value)) return castValue(value, 'ObjectId');
    return link.classKey || cutOf(definition) ? value : castValue(value, key.type);
  }

  refuse(path: string): never {
    throw Problem.ofField(
      422,
      path,
      `this is not the kind of value that the field holds.${expectedAt(this.given.writers, path)}`,
    );
  }

  /** The stored form of a client's value, as a literal for `toValue`. */
  stored(part: Part): unknown {
    if (isContainer(part)) demandDistinct(part);
    else demandKnown(part);
    let literal: unknown = part.shown;
    if (part.role === 'array' || (isContainer(part) && part.value.type === T.array))
      literal = part.parts.map((item) => this.stored(item));
    else if (isContainer(part)) {
      const entries: Entries = new Map(part.parts.map((entry) => [entry.value.key, this.stored(entry)]));
      for (const [path, name] of this.classNames.get(part.value.bytes.byteOffset) ?? []) setEntry(entries, path, name);
      setEqualities(entries, part.rule?.filters ?? []);
      literal = entries;
    }
    return part.lacksArray ? [literal] : literal;
  }
}

function castValue(value: Value, type: DeclaredType | undefined): Value {
  if (type === 'Object' || type === 'GeoJSON')
    throw new BadValue(`${excerpt(describeId(value))} is no ${type}. Give an object.`);
  if (!isScalar(type) || fitTest(type)(value.bytes, value.type, 0)) return value;
  const spelled = holdsFields(value.type) || value.type === T.array ? undefined : spell(value);
  const cast =
    spelled && buildValue((out) => CASTS[type](out, spelled.text, spelled.datatype?.iri ?? XSD_STRING, ignoreNote));
  if (cast?.type) return cast;
  throw new BadValue(`${excerpt(describeId(value))} cannot be cast to ${type}. Give ${expectedOf(type)}.`);
}
