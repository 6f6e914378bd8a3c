import { stringValue } from '../../bson/write.js';
import { toArray } from '../../base/collections.js';
import type { Plan } from '../../mapping/plan.js';
import type { Link } from '../../mapping/rules/definition.js';
import type { Computation, NullTest, TemplateKey } from '../../mapping/rules/expr.js';
import type { Expr, Template } from '../../mapping/rules/template.js';
import { ABSOLUTE, type DeclaredField } from '../../mapping/shape.js';
import { XSD_STRING } from '../../rdf/vocabulary.js';
import { spell } from '../../values/literals.js';
import { isNumeric, isScalar } from '../../values/types.js';
import { datatypesOf } from '../ranges.js';
import { equals, nullLister } from './conditions.js';
import type { Notes } from './notes.js';
import { locate, narrowed, type Scope } from './scope.js';
import {
  checkedPath,
  constant,
  declaredAt,
  reference,
  Unsayable,
  type Join,
  type Stored,
  type TermMap,
} from './terms.js';

/** Makes term maps of stored values and templates. Reading a value that has a `@null` adds a condition to the scope given. */
export class TermBuilder {
  private readonly nullsOf: ReturnType<typeof nullLister>;

  constructor(
    private readonly plan: Plan,
    private readonly notes: Notes,
  ) {
    this.nullsOf = nullLister(plan.settings.model);
  }

  /** The objects of a field's triples, each with the records that give it. */
  objects(scope: Scope, field: DeclaredField): [Scope, TermMap | Join][] {
    const { source, conversions } = field.definition;
    const [conversion, another] = conversions;
    if (another) throw new Unsayable(conversion.key);
    if (!conversion) return [[scope, this.plain(scope, field)]];
    if (conversion.op === 'link') return [[scope, this.link(scope, field, conversion)]];
    const value = this.source(scope, field);
    if (conversion.op === 'template') return [[scope, this.filled('IRI', conversion.template, scope, value)]];
    if (!conversion.fn.rows || source.op !== 'path') throw new Unsayable(conversion.key);
    if (!value.count) this.notes.caveat('arrays', scope.name);
    return conversion.fn.rows.map(([stored, iri]) => [
      narrowed(scope, [equals(value, stored)]),
      constant(spell(iri).text),
    ]);
  }

  private plain(scope: Scope, field: DeclaredField): TermMap {
    const { source, type } = field.definition;
    if (field.coercion === '@vocab' && source.op === 'path') throw new Unsayable('IRIs that are stored in short');
    if (field.holdsIris && field.resolver !== ABSOLUTE) throw new Unsayable('IRIs that are stored in short');
    const kind = field.holdsIris ? 'IRI' : 'Literal';
    if (source.op !== 'constant' && source.op !== 'template') {
      const value = this.source(scope, field);
      return field.holdsIris ? reference(kind, value) : this.literal(scope, field, value);
    }
    if (source.op === 'template' && !field.holdsIris && isScalar(type) && type !== 'String')
      throw new Unsayable('the cast of a @value');
    const term =
      source.op === 'constant' ? constant(spell(source.value).text, kind) : this.filled(kind, source.template, scope);
    return term.kind === 'Literal' ? { ...term, ...this.tagsOf(scope, field) } : term;
  }

  literal(scope: Scope, field: DeclaredField, value: Stored): TermMap {
    const { type } = field.definition.published;
    const term = { ...reference('Literal', value), ...this.tagsOf(scope, field) };
    if (type === 'Date') this.notes.caveat('date', scope.name);
    if (type === 'Mixed') this.notes.caveat('mixed', scope.name);
    if (type === 'Number' && !field.coercion) this.notes.caveat('number', scope.name);
    if (!term.datatype && !term.language && type !== 'String') this.notes.caveat('morphDatatype', scope.name);
    return term;
  }

  private tagsOf(scope: Scope, field: DeclaredField): Pick<TermMap, 'datatype' | 'language'> {
    const { coercion, language, codec, definition } = field;
    const { type } = definition.published;
    if (codec.respelledBy ?? coercion === '@json') throw new Unsayable(codec.respelledBy ?? 'a JSON literal');
    if (definition.language) {
      this.notes.caveat('language', scope.name);
      return { language: this.filled('Literal', definition.language, scope) };
    }
    const isText = type === 'String' || type === 'Plain';
    if (language !== undefined && (isText || type === 'Mixed')) return { language: constant(language, 'Literal') };
    const [own] = datatypesOf({ ...field, coercion: undefined }) ?? [];
    if (typeof coercion !== 'object') return own && own !== XSD_STRING && type !== 'Number' ? typed(own) : {};
    // A date under xsd:gYear shows only its year, while RML would give all of it.
    if (!isText && !isNumeric(type) && coercion.iri !== own) throw new Unsayable('a @type that respells its values');
    return typed(coercion.iri);
  }

  private link(scope: Scope, field: DeclaredField, { targets, classKey }: Link): TermMap | Join {
    if (classKey) throw new Unsayable('refPath');
    const [{ className, key, named, join }] = targets;
    const { source } = field.definition;
    if (join && join.paths.length > 1 && source.op === 'call') {
      const children = source.args.map((arg) => this.keyIn(scope, arg));
      const on = children.map((child, index): Join['on'][0] => [child, { ...child, path: join.paths[index] }]);
      on.forEach(([, parent]) => checkedPath(parent.path));
      return { className, on, conditions: [] };
    }
    const target = this.plan.classNamed(className).definition.object;
    const parent = this.typedKey({ ...declaredAt(target, key.path), path: checkedPath(key.path) }, key.type, scope);
    const child = { ...this.source(scope, field), type: parent.type };
    if (!join) return this.filled('IRI', named.template, scope, child, true);
    const ownNulls = this.nullsOf(field.definition.isNull);
    const nulls = this.nullsOf(key.isNull).filter((value) => !ownNulls.includes(value));
    return { className, on: [[child, parent]], conditions: nulls.map((value) => equals(parent, value, true)) };
  }

  /** The stored value of a field. */
  source(scope: Scope, { definition }: DeclaredField): Stored {
    const { source, isNull, type, depth, path } = definition;
    const value = this.read(scope, source, path && isNull);
    return { ...value, ...(type !== 'Mixed' && path && { type }), ...(depth > 0 && { count: 'many' }) };
  }

  /** Finds a stored value, and narrows the scope to the records in which it is none of its `@null`. */
  read(scope: Scope, expr: Expr, isNull?: NullTest): Stored {
    if (expr.op !== 'path') throw new Unsayable(expr.op === 'position' ? 'a position in an array' : 'an expression');
    let holder: Scope | undefined = scope;
    for (let up = 0; up < expr.up; up++) holder = holder?.outer;
    if (!holder) throw new Unsayable("the keys of a document inside its array's items");
    const value = locate(holder, expr.path);
    if (value.type === 'UUID' || value.type === 'Buffer') throw new Unsayable('binary values');
    const nulls = [...new Set([...this.nullsOf(isNull), ...this.nullsOf(expr.isNull)])];
    // An undeclared key of a template is one value, or else `dump` reports it.
    const count = value.count ?? (isNull || expr.spreads || value.type === 'Plain' ? undefined : 'one');
    const tests = nulls.map((none) => equals({ ...value, count }, none, true));
    if (tests.length > 0) scope.records = narrowed(scope, tests).records;
    return value;
  }

  keyIn(scope: Scope, key: Computation): Stored {
    return this.typedKey(this.read(scope, key), 'type' in key ? key.type : undefined, scope);
  }

  private typedKey(key: Stored, declared: Stored['type'], scope: Scope): Stored {
    const type = declared ?? key.type;
    if (type === 'Object' || type === 'UUID' || type === 'Buffer') throw new Unsayable(`a key of the type ${type}`);
    const isId = key.path.at(-1) === '_id';
    if (type !== undefined && type !== 'Mixed' && !(isId && type === 'Plain')) return { ...key, type };
    this.notes.caveat('untypedKey', scope.name);
    return { ...key, type: isId ? 'ObjectId' : 'String' };
  }

  /** A template as a term. `value` stands for `{.}`, or with `isTarget` for the one key of another class's IRI. */
  filled(kind: TermMap['kind'], template: Template, scope: Scope, value?: Stored, isTarget = false): TermMap {
    const { isBlank, isText } = template;
    const { texts, keys } = isBlank ? labelParts(template) : template;
    const values = keys.map((key) =>
      value && (isTarget || key.op === 'value') ? this.typedKey(value, undefined, scope) : this.keyIn(scope, key),
    );
    const parts = texts.flatMap((text, index) => [text, ...values.slice(index, index + 1)]).filter(Boolean);
    if (isBlank) {
      if (keys.some(({ op, isPrivate }, index) => values[index].path.join() !== '_id' && (isPrivate || op === 'value')))
        throw new Unsayable('a blank node without showing the values that name it');
      this.notes.caveat('morphLabel', scope.name);
      return { kind: 'BlankNode', parts };
    }
    if (isText) return { kind, parts };
    const isWhole = keys.length === 1 && keys[0].keepsReserved && parts.length === 1;
    if (isWhole || (template.key === '_id' && values[0].type === 'IRI')) {
      this.notes.caveat('id', scope.name);
      return reference(kind, values[0]);
    }
    if (keys.some(({ keepsReserved }) => keepsReserved)) throw new Unsayable('a {+key} inside an IRI');
    if (values.some(({ type }) => type === 'String' || type === 'IRI' || type === 'Plain'))
      this.notes.caveat('encoding', scope.name);
    return { kind, parts };
  }
}

/** A blank node's label is a hash of a text. The hash for some fixed keys tells its template from any other. */
function labelParts({ keys: [{ expr }] }: Template): Pick<Template, 'texts' | 'keys'> {
  if (expr?.op !== 'call') throw new Unsayable('an expression');
  const keys = expr.args.filter((arg): arg is TemplateKey => 'path' in arg);
  const [hash] = toArray(expr.fn.apply(keys.map(() => stringValue('{}'))));
  return { texts: [`b${spell(hash).text}-`, ...keys.slice(1).map(() => '--'), ''], keys };
}

function typed(datatype: string): Pick<TermMap, 'datatype'> {
  return { datatype: constant(datatype) };
}
