import { setOwn, toArray } from '../base/collections.js';
import { canonicalJson } from '../io/json.js';
import type { Plan } from '../mapping/plan.js';
import { NODE_KEY } from '../mapping/rules/definition.js';
import { reshapingKeyOf } from '../mapping/rules/results.js';
import type { Template } from '../mapping/rules/template.js';
import { isDeclaredField, type DeclaredField, type Field, type ModelClass, type Shape } from '../mapping/shape.js';
import { RDF_TYPE, XSD_STRING } from '../rdf/vocabulary.js';
import { xsd } from '../values/terms.js';
import { containersOf, datatypesOf, LANG_STRING } from './ranges.js';

type Context = Record<string, unknown>;

/** Keys that JSON-LD would read as a keyword or an IRI. */
const NO_TERM = /^$|^@|[:/]/;

/** The datatypes that JSON-LD gives to plain JSON values. */
const NATIVE_DATATYPES = [XSD_STRING, LANG_STRING, xsd.integer.iri, xsd.boolean.iri];

/** The model as a JSON-LD 1.1 context for documents as JSON. `cannot` hears of all that a context cannot express. */
export class ContextBuilder {
  constructor(
    private readonly plan: Plan,
    private readonly cannot: (what: string) => void,
  ) {}

  /** With several classes, each has a context scoped to its type, and the terms that they agree on stand at the top too. */
  build(classes: readonly ModelClass[]): Context {
    const ofClasses = classes.map((described) => this.classContext(described));
    const context: Context = { '@version': 1.1 };
    for (const [key, definition] of ofClasses.flatMap((terms) => Object.entries(terms))) {
      const agrees = (terms: Context): boolean =>
        Object.hasOwn(terms, key) ? canonicalJson(terms[key]) === canonicalJson(definition) : key !== '@base';
      if (ofClasses.every(agrees)) setOwn(context, key, definition);
    }
    classes.forEach(({ definition: { name }, shape }, index) => {
      const [first, ...more] = shape.types.map(({ iri }) => iri);
      if (first === undefined) return;
      const isFree = !NO_TERM.test(name) && !Object.hasOwn(context, name);
      if (isFree) setOwn(context, name, classes.length === 1 ? first : { '@id': first, '@context': ofClasses[index] });
      const types = [isFree ? name : first, ...more];
      this.cannot(
        `the class of a document: add "@type": ${JSON.stringify(types.length === 1 ? types[0] : types)} to each ${name}.`,
      );
    });
    return { '@context': context };
  }

  private classContext({ definition: { name, pipeline, graphs }, filters, shape, template }: ModelClass): Context {
    const terms = this.termsOf(shape, `${name}.`);
    if (filters.length > 0) this.cannot(`the @where of ${name}: apply it only to the documents that match.`);
    if (pipeline) this.cannot(`the @pipeline of ${name}: apply it to the pipeline's results.`);
    if (graphs) this.cannot(`the @graph of ${name} or of its fields: all triples are in the default graph.`);
    if (shape.idField) return terms;
    const base = template.isSimple && template.key === '_id' ? this.baseOf(template, `${name}._id`) : undefined;
    if (base !== undefined) return { '@base': base, ...terms, _id: '@id' };
    this.cannot(`the IRI of a ${name}: add "@id" to each, as in ${template.form}.`);
    return terms;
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
      const isDescribed = field.role !== 'ignored' && !this.plan.settings.lossless;
      const beyond = isDescribed && isDeclaredField(field) ? reshapingKeyOf(field) : undefined;
      if (beyond) this.cannot(`the ${beyond} of ${path}: the field is left out.`);
      if (NO_TERM.test(field.key)) this.cannot(`a term for the key ${path}.`);
      else setOwn(terms, field.key, beyond ? null : this.definitionOf(field, path, typeName));
      for (const nest of field.nest) setOwn(terms, nest, '@nest');
    }
    return terms;
  }

  /** `within` is the name of the type that holds the field, if that type holds itself. */
  private definitionOf(field: Field, path: string, within?: string): unknown {
    if (field.role !== 'value') return field.role === 'id' ? '@id' : null;
    const [{ iri }] = field.predicates;
    if (!isDeclaredField(field)) return { '@id': iri, '@type': '@id', '@container': '@set' };
    this.reportLosses(field, path);
    const definition: Context = { [field.isReverse ? '@reverse' : '@id']: iri, ...field.definition.term };
    const [container] = containersOf(field, this.plan.settings);
    if (container === 'seq') this.cannot(`rdf:Seq: ${path} is a list instead.`);
    if (container) definition['@container'] ??= container === 'set' ? '@set' : '@list';
    if (field.nest.length > 0) definition['@nest'] = field.nest.at(-1);
    const coercion = this.coercionOf(field, path);
    if (coercion) definition['@type'] ??= coercion;
    const scoped = this.scopedContextOf(field, path, within);
    if (scoped !== undefined) definition['@context'] = scoped;
    return Object.keys(definition).join() === '@id' ? iri : definition;
  }

  /** Reports the keys of a field that its term has to do without. */
  private reportLosses({ predicates, classes, definition }: DeclaredField, path: string): void {
    const { object, language, isNull } = definition;
    if (predicates.length > 1) this.cannot(`several properties for ${path}: it has only the first.`);
    if (classes.length > 0) this.cannot(`the @class of ${path}: add "@type" to its values.`);
    if (object?.template) this.cannot(`the IRI template of ${path}: add "@id" to each such object.`);
    if (language) this.cannot(`the language template of ${path}: its text has no tag.`);
    if (object?.variants.length) this.cannot(`the @variants of ${path}: only the fields that they share have terms.`);
    if (isNull && !this.plan.settings.lossless) this.cannot(`the @null of ${path}: remove those values first.`);
  }

  /** The `@type` of a field's term, unless JSON has that type itself. */
  private coercionOf(field: DeclaredField, path: string): string | undefined {
    const { language, term, published } = field.definition;
    if (published.type === 'Number' && !field.ref && !term['@type'])
      this.cannot(`the BSON type of ${path}: JSON-LD takes every whole number for an integer.`);
    if (field.ref || field.holdsIris) return field.predicates[0].iri === RDF_TYPE ? '@vocab' : '@id';
    const [datatype] = (!language && datatypesOf(field)) || [];
    return published.type === 'Number' || NATIVE_DATATYPES.includes(datatype) ? undefined : datatype;
  }

  /** The `@context` of a field's term. Returns undefined if it needs none. */
  private scopedContextOf(field: DeclaredField, path: string, within?: string): unknown {
    const { model, schema } = this.plan.settings;
    const { term, repeats, typeName, object, each, published } = field.definition;
    const stated = term['@context'] === undefined ? [] : [model?.prefixes, ...toArray(term['@context'])];
    // Directly inside its own type, a field inherits the right terms.
    if (repeats !== undefined && repeats === within) return undefined;
    if (repeats !== undefined)
      this.cannot(`the type ${repeats} inside itself, at ${path}: the fields there are left out.`);
    else if (each) this.cannot(`the "of" of ${path}: its entries are left out.`);
    if (repeats !== undefined || each) return null;
    // A null context comes first, so that no outer term publishes an inner key that the model leaves out.
    if (object) return [null, ...stated, this.termsOf(field.inner(), `${path}.`, typeName)];
    if (field.ref) {
      const base = this.baseOf(field.ref.template, path);
      if (base === undefined) this.cannot(`the IRIs that ${path} refers to: give them in full.`);
      return base && { '@base': base };
    }
    if (stated.length > 0) return stated;
    if ((published.type !== 'Mixed' && published.type !== 'Object') || field.map || field.coercion) return undefined;
    this.cannot(`the direct mapping inside ${path}: its arrays become sets, and its nulls are left out.`);
    return { '@vocab': schema };
  }
}
