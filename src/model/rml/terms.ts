import { quote } from '../../base/errors.js';
import { hasScheme, isValidIri, isValidLanguage, localName } from '../../rdf/iri.js';
import { XSD_STRING } from '../../rdf/vocabulary.js';
import { conditionText, expressionText, givesSeveral, nameOfCall } from './functions.js';
import type { Keys, ObjectDraft } from './object-draft.js';
import type { Prefixes } from './prefixes.js';
import { constant, referencesIn, refuse, type Expression, type Reference, type TermMap } from './triples-map.js';

/** What all the terms of one model share. */
export interface Spelling {
  prefixes: Prefixes;
  /** What a relative constant resolves against. */
  base: string;
  /** Whether some IRI is relative to the base that a run is given. */
  usesBase: boolean;
}

const DEFAULT_GRAPH = /^http:\/\/(w3id\.org\/rml\/|www\.w3\.org\/ns\/r2rml#)defaultGraph$/;

/** Spells the term maps of one triples map as the templates and the fields of a model. */
export class Terms {
  constructor(
    readonly draft: ObjectDraft,
    private readonly spelling: Spelling,
    /** The map's own base, if it has one. */
    private readonly base?: string,
  ) {}

  /** The template of an IRI, a blank node or a text. In it, `{.}` stands for `own`. */
  template(given: TermMap, own?: Reference): string {
    const { value = constant(''), type, condition } = withCondition(given);
    const nameOf = (reference: Reference): string => this.draft.nameOf(reference);
    // The empty text changes nothing, and a missing key leaves the term out.
    const guard = condition ? `{= ${bare(conditionText(condition, nameOf))} ? "" : null}` : '';
    const keyOf = (part: Expression): string => {
      if (part === own) return '.';
      return part.kind === 'reference' ? this.draft.keyOf(part) : `= ${bare(expressionText(part, nameOf))}`;
    };
    const isIri = type === 'iri' || type === 'uri';
    if (isIri && (value.kind === 'reference' || value.kind === 'call')) {
      if (this.base !== undefined)
        refuse('it has a base of its own, and an IRI that is a whole value. Remove rml:baseIRI, and pass --base.');
      if (referencesIn(value).length === 0) refuse('an IRI is computed from constants alone. Write the IRI itself.');
      this.spelling.usesBase = true;
      return `{+${keyOf(value)}}${guard}`;
    }
    const parts = value.kind === 'template' ? value.parts : [value];
    const firstKey = parts.findIndex((part) => part.kind !== 'constant');
    const textOf = (part: Expression): string => (part.kind === 'constant' ? part.text : 'x');
    const start = (firstKey < 0 ? parts : parts.slice(0, firstKey)).map(textOf).join('');
    const rest = (firstKey < 0 ? [] : parts.slice(firstKey)).map((part) =>
      part.kind === 'constant' ? escaped(part.text) : `{${keyOf(part)}}`,
    );
    if (!isIri) return (type === 'blank' ? '_:' : '') + escaped(start) + rest.join('') + guard;
    return escaped(this.iriStart(start, parts.map(textOf).join(''))) + rest.join('') + guard;
  }

  /** `whole` is the template with a letter for each key. */
  private iriStart(start: string, whole: string): string {
    const isAbsolute = hasScheme(start);
    if (
      !isValidIri(isAbsolute ? whole : `http://base.example/${whole}`) ||
      (!isAbsolute && (hasScheme(whole) || whole.startsWith('_:')))
    )
      refuse(
        `${quote(whole)}, with x for each value, is no valid IRI, or takes its scheme from a value. Mend the template or the constant.`,
      );
    if (isAbsolute || this.base !== undefined)
      return this.spelling.prefixes.shortened((isAbsolute ? '' : this.base) + start);
    this.spelling.usesBase = true;
    return start;
  }

  /** A property, a class or a datatype. A model takes a constant one only in full. */
  iri(value: Expression | undefined, condition?: Expression): string {
    const text = value && referencesIn(value).length === 0 && value.kind !== 'call' ? textOfConstant(value) : undefined;
    if (value && givesSeveral(value))
      refuse('a predicate or a datatype is made from several values. Iterate over their array in a map of its own.');
    const full = text === undefined || hasScheme(text) ? value : constant((this.base ?? this.spelling.base) + text);
    return this.template({ type: 'iri', value: full, condition });
  }

  graphs(graphs: TermMap[]): Keys {
    const names = graphs.map((graph) =>
      graph.value?.kind === 'constant' && DEFAULT_GRAPH.test(graph.value.text) ? '@default' : this.template(graph),
    );
    const distinct = [...new Set(names)];
    return distinct.length === 0 ? {} : { '@graph': distinct.length === 1 ? distinct[0] : distinct };
  }

  /** Adds the field that gives an object. `more` are further keys of it. */
  addObject(predicate: TermMap, given: TermMap, more: Keys): void {
    const object = withCondition(given);
    const { value, type, condition, isList } = object;
    if (!value) refuse('an object is a blank node with no template. Give it one, so that a map can describe the node.');
    const [own, another] = value.kind === 'call' || condition ? [] : referencesIn(value);
    const { up, path } = own ? this.draft.locate(own) : { up: 1, path: [] };
    const isStored = up === 0 && !another && (type !== 'literal' || value.kind === 'reference');
    const context = this.context(predicate, { ...this.tagOf(object), ...(isList && { '@container': '@list' }) });
    const field = { name: nameFor(predicate), keys: { '@context': context, type: 'Plain' } };
    const encoding = type === 'uri' && { '@encode': 'uri' };
    if (isStored) {
      if (path[0].includes('.')) this.draft.nameOf(own);
      const iri = type !== 'literal' && { '@iri': this.template(object, own) };
      return this.draft.add({ ...field, path, keys: { ...field.keys, ...iri, ...encoding, ...more } });
    }
    const computed =
      type === 'literal' ? { '@value': this.literal(object, value) } : { type: 'IRI', '@value': this.template(object) };
    this.draft.add({ ...field, keys: { ...field.keys, ...computed, ...encoding, ...more } });
  }

  context(predicate: TermMap, term: Keys = {}): string | Keys {
    const { value, condition } = withCondition(predicate);
    const iri = this.iri(value, condition);
    return Object.keys(term).length === 0 ? iri : { '@id': iri, ...term };
  }

  /** A reference that stands alone keeps its datatype only inside an expression. */
  private literal(object: TermMap, value: Expression): string {
    if (value.kind === 'constant' || value.kind === 'template') return this.template(object);
    const nameOf = (reference: Reference): string => this.draft.nameOf(reference);
    const text = expressionText(value, nameOf);
    return `{= ${object.condition ? `${bare(conditionText(object.condition, nameOf))} ? ${text} : null` : bare(text)}}`;
  }

  private tagOf({ value, type, datatype, language }: TermMap): Keys {
    if (language?.kind === 'constant' && !isValidLanguage(language.text))
      refuse(`${quote(language.text)} is no language tag. Use one such as en-GB.`);
    if (language && givesSeveral(language))
      refuse('a language is made from several values. Iterate over their array in a map of its own.');
    if (language) return { '@language': this.template({ type: 'literal', value: language }) };
    const isText = type === 'literal' && value?.kind === 'reference' && value.isText;
    return (datatype ?? isText) ? { '@type': this.iri(datatype ?? constant(XSD_STRING)) } : {};
  }
}

/** The key that a field would like: the last part of its property. */
export function nameFor({ value }: TermMap): string {
  return value?.kind === 'constant' ? localName(value.text) : 'value';
}

/** A call of `trueCondition` is its value under a condition. That way, a template inside it still encodes its keys. */
export function withCondition(term: TermMap): TermMap {
  const { value } = term;
  if (value?.kind !== 'call' || nameOfCall(value) !== 'trueCondition' || term.condition || value.args.length !== 2)
    return term;
  const [condition, inner] = [/strBoolean$/, /[#/:]str$/].map(
    (name) => value.args.find(([key]) => name.test(key))?.[1],
  );
  return condition && inner ? { ...term, value: inner, condition } : term;
}

function textOfConstant(value: Expression): string {
  if (value.kind === 'template') return value.parts.map(textOfConstant).join('');
  return value.kind === 'constant' ? value.text : '';
}

function escaped(text: string): string {
  return text.replace(/[{}]/g, '$&$&');
}

/** An operator's text has brackets around it, which a whole expression does not need. */
function bare(expression: string): string {
  return expression.startsWith('(') ? expression.slice(1, -1) : expression;
}
