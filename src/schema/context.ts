import { setOwn, toArray } from '../base/collections.js';
import { canonicalJson } from '../io/json.js';
import type { ModelClass } from '../mapping/compile/model.js';
import type { Plan } from '../mapping/plan.js';
import { NODE_KEY } from '../mapping/reshape/object-step.js';
import type { Field, Shape } from '../mapping/shape.js';
import { holdsObjects, type FieldModel } from '../model/model.js';
import { RDF_TYPE, XSD_STRING } from '../rdf/vocabulary.js';
import type { Template } from '../values/template.js';
import { xsd } from '../values/terms.js';
import { containersOf, datatypesOf, LANG_STRING } from './ranges.js';

type Context = Record<string, unknown>;

/** Keys that JSON-LD would read as a keyword or an IRI. */
const NO_TERM = /^$|^@|[:/]/;

/** The model as a JSON-LD 1.1 context for documents as JSON. `cannot` hears of all that a context cannot express. */
export class ContextBuilder {
  constructor(
    private readonly plan: Plan,
    private readonly cannot: (what: string) => void,
  ) {}

  /** With several classes, each has a context scoped to its type, and the terms that they agree on stand at the top too. */
  build(classes: readonly ModelClass[]): Context {
    const own = classes.map((described) => this.classContext(described));
    const context: Context = { '@version': 1.1 };
    for (const [key, definition] of own.flatMap((terms) => Object.entries(terms))) {
      const agrees = (terms: Context): boolean =>
        Object.hasOwn(terms, key) ? canonicalJson(terms[key]) === canonicalJson(definition) : key !== '@base';
      if (own.every(agrees)) setOwn(context, key, definition);
    }
    classes.forEach(({ model, shape }, index) => {
      const [first, ...more] = shape.types.map(({ iri }) => iri);
      if (first === undefined) return;
      const isFree = !NO_TERM.test(model.name) && !Object.hasOwn(context, model.name);
      if (isFree) setOwn(context, model.name, classes.length === 1 ? first : { '@id': first, '@context': own[index] });
      const types = [isFree ? model.name : first, ...more];
      this.cannot(
        `the class of a document: add "@type": ${JSON.stringify(types.length === 1 ? types[0] : types)} to each ${model.name}.`,
      );
    });
    return { '@context': context };
  }

  private classContext({ model, shape, template }: ModelClass): Context {
    const terms = this.termsOf(shape, `${model.name}.`);
    if (model.filters?.length) this.cannot(`the @where of ${model.name}: apply it only to the documents that match.`);
    if (model.pipeline) this.cannot(`the @pipeline of ${model.name}: apply it to the pipeline's results.`);
    if (shape.idField) return terms;
    const base = template.isSimple && template.key === '_id' ? this.baseOf(template, `${model.name}._id`) : undefined;
    if (base === undefined) {
      const form = template.keys.map(({ name }, index) => `{${name}}${template.texts[index + 1]}`).join('');
      this.cannot(`the IRI of a ${model.name}: add "@id" to each, as in ${template.prefix}${form}.`);
    }
    return base === undefined ? terms : { '@base': base, ...terms, _id: '@id' };
  }

  /** What a key must be resolved against to give its IRI, if a base can do that. */
  private baseOf({ prefix, suffix, keyType }: Template, path: string): string | undefined {
    if (suffix !== '' || !prefix.endsWith('/')) return undefined;
    if (keyType !== 'IRI') this.cannot(`the encoding of keys in IRIs: give ${path} as a percent-encoded string.`);
    return prefix;
  }

  /** `typeName` is that of the objects, if their type holds itself. */
  private termsOf(shape: Shape, above: string, typeName?: string): Context {
    const terms: Context = {};
    for (const field of shape.declared) {
      if (field.key === NODE_KEY) continue;
      const path = above + field.key;
      const stored = field.role === 'ignored' ? undefined : (field.model?.stored ?? field.model);
      const beyond = stored && !this.plan.settings.lossless ? this.keyBeyond(field, stored) : undefined;
      if (beyond) this.cannot(`the ${beyond} of ${path}: the field is left out.`);
      if (NO_TERM.test(field.key)) this.cannot(`a term for the key ${path}.`);
      else setOwn(terms, field.key, beyond ? null : this.definitionOf(field, path, typeName));
      for (const nest of field.nest) setOwn(terms, nest, '@nest');
    }
    return terms;
  }

  /** The key without which a field's stored values would say something else than `dump` does. */
  private keyBeyond(field: Field, stored: FieldModel): string | undefined {
    const keys = {
      '@path': stored.path,
      '@value': stored.value,
      '@values': stored.values,
      '@iri': !holdsObjects(stored) && stored.template,
      '@separator': stored.separator,
      '@format': stored.format,
      '@where': stored.where,
      'type GeoJSON': (stored.type as string) === 'GeoJSON',
      foreignField: !field.ref && stored.foreignField,
      refPath: stored.refPath,
      lookup: !field.ref && stored.ref,
    };
    return Object.entries(keys).find(([, isUsed]) => isUsed)?.[0];
  }

  private definitionOf(field: Field, path: string, within?: string): unknown {
    if (field.role !== 'value') return field.role === 'id' ? '@id' : null;
    const [{ iri }, ...more] = field.predicates;
    if (!field.model) return { '@id': iri, '@type': '@id', '@container': '@set' };
    if (more.length > 0) this.cannot(`several properties for ${path}: it has only the first.`);
    if (field.classes.length > 0) this.cannot(`the @class of ${path}: add "@type" to its values.`);
    const { type, fields, repeats, typeName } = field.model;
    const { term, template, language, nulls, variants } = field.model.stored ?? field.model;
    if (template) this.cannot(`the IRI template of ${path}: add "@id" to each such object.`);
    if (language) this.cannot(`the language template of ${path}: its text has no tag.`);
    if (variants) this.cannot(`the @variants of ${path}: only the fields that they share have terms.`);
    if (field.isNull || (field.model.stored && nulls?.length))
      this.cannot(`the @null of ${path}: remove those values first.`);
    const definition: Context = { [field.isReverse ? '@reverse' : '@id']: iri, ...term };
    const [container] = containersOf(field, this.plan.settings);
    if (container === 'seq') this.cannot(`rdf:Seq: ${path} is a list instead.`);
    if (container) definition['@container'] ??= container === 'set' ? '@set' : '@list';
    if (field.nest.length > 0) definition['@nest'] = field.nest.at(-1);

    const datatypes = language ? [] : (datatypesOf(field) ?? []);
    const isNative =
      type === 'Number' || [XSD_STRING, LANG_STRING, xsd.integer.iri, xsd.boolean.iri].includes(datatypes[0]);
    if (field.ref || field.holdsIris) definition['@type'] ??= iri === RDF_TYPE ? '@vocab' : '@id';
    else if (datatypes.length > 0 && !isNative) definition['@type'] ??= datatypes[0];
    if (type === 'Number' && !field.ref && !term['@type'])
      this.cannot(`the BSON type of ${path}: JSON-LD takes every whole number for an integer.`);

    // A null context first, so that no outer term publishes an inner key that the model leaves out.
    const { model, schema } = this.plan.settings;
    const scoped = term['@context'] === undefined ? [] : [model!.prefixes, ...toArray(term['@context'])];
    if (repeats !== undefined) {
      // Directly inside its own type, it inherits the right terms.
      if (repeats !== within) {
        definition['@context'] = null;
        this.cannot(`the type ${repeats} inside itself, at ${path}: the fields there are left out.`);
      }
    } else if (fields) definition['@context'] = [null, ...scoped, this.termsOf(field.inner(), `${path}.`, typeName)];
    else if (field.model.of) {
      definition['@context'] = null;
      this.cannot(`the "of" of ${path}: its entries are left out.`);
    } else if (field.ref) {
      const base = this.baseOf(field.ref.template, path);
      if (base === undefined) this.cannot(`the IRIs that ${path} refers to: give them in full.`);
      else definition['@context'] = { '@base': base };
    } else if (scoped.length > 0) definition['@context'] = scoped;
    else if ((type === 'Mixed' || type === 'Object') && !field.map && !field.coercion) {
      definition['@context'] = { '@vocab': schema };
      this.cannot(`the direct mapping inside ${path}: its arrays become sets, and its nulls are left out.`);
    }
    return Object.keys(definition).join() === '@id' ? iri : definition;
  }
}
