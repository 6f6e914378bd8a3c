import { combinations } from '../../base/collections.js';
import { elementsOf, T, type Value } from '../../bson/read.js';
import { buildValue, stringValue } from '../../bson/write.js';
import type { LiteralParts, TermText } from '../../rdf/triples.js';
import { RDF_NIL, XSD } from '../../rdf/vocabulary.js';
import type { Candidates } from '../../values/functions/fn.js';
import { spell } from '../../values/literals.js';
import { readingsOf } from '../../values/readings.js';
import { MJLD, xsd } from '../../values/terms.js';
import { ContextShape } from '../compile/context.js';
import { joinKeysOf, spellingsOfKey } from '../links/references.js';
import type { Plan } from '../plan.js';
import { givesIris, LABEL_KEY, linkOf, type Conversion, type Link } from '../rules/definition.js';
import { otherArgsOf } from '../rules/expr.js';
import { listedResults } from '../rules/results.js';
import type { Expr } from '../rules/template.js';
import { insideOf, pathOfKey, type FieldTerm, type Place } from '../rules/triple-rules.js';
import { ABSOLUTE, isStoredMap, type Field } from '../shape.js';
import { allOf, ANY, anyOf, at, equalTo, exists, type Condition } from './conditions.js';
import { keysNamedBy, storedNode } from './naming.js';

/** A term that is searched for. */
export interface Sought {
  text: TermText;
  literal?: LiteralParts;
  /** The documents that it names. A reference through a join holds a key of theirs that the IRI does not show. */
  documents: { collection: string; bytes: Buffer }[];
}

const DAY_MS = 86_400_000;
/** A language tag with more letters has too many spellings to search for each. */
const MOST_TAG_LETTERS = 6;

/** Runs a field's expressions backwards, from a term to a filter on what is stored. */
export class FieldSearch {
  private readonly field: Field;
  private readonly path?: string[];
  private readonly conversions: Conversion[];

  constructor(
    private readonly plan: Plan,
    private readonly rule: FieldTerm,
  ) {
    this.field = rule.field;
    this.path = rule.place.path;
    this.conversions = rule.field.definition?.conversions ?? [];
  }

  /** Selects the documents in which the field may give a term. */
  giving(term: Sought): Condition {
    const { field, path, conversions } = this;
    const { text, literal } = term;
    // The parts of such a key may each be stored as several types.
    if (linkOf(field.definition)?.targets.some(({ join }) => join?.byText && join.paths.length > 1))
      return literal ? undefined : exists(path);
    // Null and an empty list are IRIs too.
    if (!literal && (text.startsWith(MJLD) || text === RDF_NIL)) return exists(path);
    const isListed =
      field.definition && listedResults(field.definition) && !field.coercion && field.resolver === ABSOLUTE;
    if (isListed && field.claims?.(literal?.text ?? text) === false) return undefined;
    if (literal) return this.givingLiteral(literal);
    if (isStoredMap(field)) return exists(path);
    const node = storedNode(text, this.plan.settings.genid);
    if (field.definition?.type === 'Object' && !field.ref) return this.objectNamed(text, node);
    const last = conversions.at(-1);
    const candidates = last?.op === 'link' ? this.keysOf(last, term, node) : this.spellingsOf(text, node);
    const steps = last?.op === 'link' ? conversions.length - 1 : conversions.length;
    return anyOf([this.before(steps, candidates), steps === 0 ? this.asObject() : undefined]);
  }

  /** Selects the documents in which the node of a value may have a label. */
  labelled(literal: LiteralParts): Condition {
    const label = this.field.inner().field(LABEL_KEY);
    return anyOf([this.literalBefore(this.conversions.length - 1, label, literal), this.asObject()]);
  }

  private givingLiteral(literal: LiteralParts): Condition {
    const { field, path, conversions } = this;
    const last = conversions.at(-1);
    if (last && givesIris(last) && !field.ref) return undefined;
    if (!isStoredMap(field)) {
      const stated = field.definition?.object
        ? equalTo(below(path, '@value'), [stringValue(literal.text)])
        : this.asObject();
      return anyOf([
        this.literalBefore(field.ref ? conversions.length - 1 : conversions.length, field, literal),
        stated,
      ]);
    }
    const { language, text } = literal;
    if (field.map !== 'language' || !language || conversions.length > 0) return exists(path);
    // A tag may be stored in any case, and a filter can only name a key exactly.
    const spellings = [...language].map((letter) => [...new Set([letter.toLowerCase(), letter.toUpperCase()])]);
    if (spellings.filter(({ length }) => length > 1).length > MOST_TAG_LETTERS) return exists(path);
    const keys = [...combinations(spellings).map((letters) => letters.join('')), '@value'];
    return anyOf(keys.map((key) => equalTo(below(path, key), [stringValue(text)])));
  }

  /** Selects the documents whose values, after `steps` conversions, may be written as a literal by a field's codec. */
  private literalBefore(steps: number, { codec, coercion }: Field, { text, datatype }: LiteralParts): Condition {
    if (codec.respelledBy || coercion === '@json') return exists(this.path);
    const values = readingsOf(text, datatype);
    // A date may be written as its day or its year.
    const isCoarse = datatype !== undefined && datatype !== xsd.dateTime.iri;
    const start = isCoarse ? values.find((value) => value.type === T.date) : undefined;
    const days = datatype === `${XSD}date` ? 1 : 366;
    const end = start && buildValue((out) => out.long(start.bytes.readBigInt64LE() + BigInt(days * DAY_MS), T.date));
    return anyOf([this.before(steps, { values }), start && this.before(steps, { test: { $gte: start, $lt: end } })]);
  }

  /** Selects the documents whose values, after `steps` conversions, may be some candidates. Undefined stands for any. */
  private before(steps: number, candidates: Candidates | undefined): Condition {
    const { definition } = this.field;
    if (!candidates) return exists(this.path);
    if (steps === 0 && (!definition || definition.path)) return storedAs(this.path, candidates);
    const locals = steps === 0 && this.conversions.length > 0 ? definition?.restores : undefined;
    if (locals && locals.length > 1 && 'values' in candidates) {
      const { outer } = this.rule.place;
      const tuples = candidates.values.filter(({ type }) => type === T.document).map(({ bytes }) => elementsOf(bytes));
      return anyOf(
        tuples.map((values) => allOf(...locals.map((key, index) => equalTo(pathOfKey(key, outer), [values[index]])))),
      );
    }
    const expr = steps === 0 ? definition?.source : this.conversions[steps - 1];
    if (!expr || expr.op === 'link') return exists(this.path);
    return this.narrow(expr, candidates, this.rule.place.outer, (values) => this.before(steps - 1, values));
  }

  /** Selects the documents in which an expression may give some candidates. `narrowOwn` does the same for `{.}`. */
  private narrow(
    expr: Expr,
    candidates: Candidates | undefined,
    holder: Place | undefined,
    narrowOwn: (candidates: Candidates | undefined) => Condition,
  ): Condition {
    if (expr.op === 'value') return narrowOwn(candidates);
    if (expr.op === 'path' && candidates) return storedAs(pathOfKey(expr, holder), candidates);
    if (expr.op === 'computed' || expr.op === 'decision' || (expr.op === 'call' && expr.args[0]?.op !== 'value'))
      return exists(this.path);
    if (!candidates || !('values' in candidates)) return exists(this.path);
    const each = (narrowOne: (value: Value) => Condition): Condition => anyOf(candidates.values.map(narrowOne));
    if (expr.op === 'call')
      return each((value) => this.narrow(expr.args[0], expr.fn.narrow?.(value, otherArgsOf(expr)), holder, narrowOwn));
    // The keys of a text may be empty, or of any type, so only an IRI can be read back for certain.
    if (expr.op !== 'template' || expr.template.isText) return exists(this.path);
    const { template } = expr;
    const hasKeys = (values: Value[]): Condition =>
      allOf(...template.keys.map((key, index) => this.narrow(key, { values: [values[index]] }, holder, narrowOwn)));
    return each((iri) => anyOf(keysNamedBy(template, spell(iri).text).map(hasKeys)));
  }

  /** The strings that stand for an IRI in this field. Under a scoped context they cannot be listed. */
  private spellingsOf(iri: string, node: string): Candidates | undefined {
    const { holdsIris, resolver, definition } = this.field;
    if (!holdsIris && !definition?.published.object) return { values: [] };
    return resolver === ABSOLUTE ? { values: [...new Set([iri, node])].map(stringValue) } : undefined;
  }

  /** Selects the documents with an embedded object that has an IRI, by its template or in its id field. */
  private objectNamed(iri: string, node: string): Condition {
    const { field, path } = this;
    const { template, fields = [] } = field.definition?.object ?? {};
    const idField = fields.some((inner) => inner.iri === '@id') ? field.inner().idField : undefined;
    const idPath = idField && below(path, idField.key);
    const filled: Expr | undefined = template && { op: 'template', template };
    return anyOf([
      equalTo(below(path, '@id'), [stringValue(node)]),
      filled &&
        this.narrow(filled, { values: [stringValue(template?.isBlank ? node : iri)] }, insideOf(this.rule), () => ANY),
      idField && (idField.resolver === ABSOLUTE ? equalTo(idPath, [stringValue(node)]) : exists(idPath)),
      field.inner() instanceof ContextShape ? exists(path) : undefined,
    ]);
  }

  /** The keys that a reference to a node may hold. */
  private keysOf({ targets }: Link, { text, documents }: Sought, node: string): Candidates {
    const keys = targets.flatMap(({ className, key, named, join }) => {
      const { collection } = this.plan.classNamed(className);
      const stored = documents.filter((document) => document.collection === collection);
      const isInIri = named.template.keys.at(0)?.name === key.name;
      return [
        ...(join ? stored.flatMap(({ bytes }) => joinKeysOf(join, bytes)) : []),
        ...(isInIri
          ? [...named.template.spellingsOf(text).flatMap((iri) => named.template.keyOf(iri) ?? []), stringValue(node)]
          : []),
      ].flatMap((value) => spellingsOfKey(key, value));
    });
    return { values: withHexIds(keys) };
  }

  /** A term or a reference may be stored as an object. A test of its type can use the index of the field itself. */
  private asObject(): Condition {
    return this.field.definition && !this.field.definition.path ? undefined : at(this.path, { $type: 'object' });
  }
}

function storedAs(path: string[] | undefined, candidates: Candidates): Condition {
  return 'values' in candidates ? equalTo(path, candidates.values) : at(path, candidates.test);
}

function below(path: string[] | undefined, key: string): string[] | undefined {
  return path && [...path, key];
}

/** A reference may hold an ObjectId as hex text. */
export function withHexIds(keys: Value[]): Value[] {
  return keys.flatMap((key) => {
    const hex = key.type === T.objectId ? key.bytes.toString('hex') : undefined;
    return hex === undefined ? [key] : [key, stringValue(hex), stringValue(hex.toUpperCase())];
  });
}
