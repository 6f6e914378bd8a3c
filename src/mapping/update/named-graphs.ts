import { toArray } from '../../base/collections.js';
import { BadValue } from '../../base/errors.js';
import { compareText } from '../../base/order.js';
import { asDocument, toValue } from '../../bson/literal.js';
import { entriesOf, setEntry } from '../../bson/paths.js';
import { elementsOf, fieldOf, stringAt, T, type Value } from '../../bson/read.js';
import { arrayValue, documentValue, stringValue } from '../../bson/write.js';
import { isWritableIri } from '../../rdf/iri.js';
import { isBlankId } from '../../values/ids.js';
import { readValueObject } from '../../values/value-objects.js';
import { ALIAS_KEY, type DocumentClass, type Shape } from '../shape.js';

/*
 * How a document holds named graphs. Its fields lie in the graph that GRAPH_KEY names, or else in the default one. If a
 * subject has statements in several, those of each named graph are an object under PARTS_KEY, with a GRAPH_KEY of its own.
 */
export const GRAPH_KEY = '_graph';
export const PARTS_KEY = '_graphs';

/** What a document says in one graph, as a document with the same `_id`. The default graph has the empty name. */
type GraphPart = [graph: string, document: Buffer];

export function isGraphKey(key: string): boolean {
  return key === GRAPH_KEY || key === PARTS_KEY;
}

export function inSeveralGraphs(remedy: string): BadValue {
  return new BadValue(
    `its document would hold statements of several graphs, which only an inferred model can store. ${remedy}.`,
  );
}

function documentOf(elements: (readonly [string, Value])[]): Buffer {
  return documentValue(elements.map(([key, value]) => [key, value])).bytes;
}

function pairsOf(document: Buffer): [string, Value][] {
  return elementsOf(document).map((element) => [element.key, element]);
}

function graphIn(document: Buffer): string {
  const value = fieldOf(document, GRAPH_KEY);
  if (!value) return '';
  const name = value.type === T.string ? stringAt(value.bytes) : '';
  if (isBlankId(name) || isWritableIri(name)) return name;
  throw new BadValue('a graph is named by an absolute IRI. Mend the value, or remove it.').within(GRAPH_KEY);
}

/** Splits a document by graph. The part with its top-level fields comes first. */
export function graphParts(document: Buffer): GraphPart[] {
  const pairs = pairsOf(document);
  const id = pairs.filter(([key]) => key === '_id');
  const listed = fieldOf(document, PARTS_KEY);
  const others = listed?.type === T.array ? elementsOf(listed.bytes) : [];
  if ((listed && listed.type !== T.array) || others.some(({ type }) => type !== T.document))
    throw new BadValue('it must be an array of objects, one for each graph. Mend it.').within(PARTS_KEY);
  return [
    [graphIn(document), documentOf(pairs.filter(([key]) => !isGraphKey(key)))],
    ...others.map(({ bytes }): GraphPart => [
      graphIn(bytes),
      documentOf([...id, ...pairsOf(bytes).filter(([key]) => key !== GRAPH_KEY)]),
    ]),
  ];
}

export function saysNothing(document: Buffer): boolean {
  return elementsOf(document).every(({ key }) => key === '_id');
}

/** Returns a document with the graph that another one names. */
export function inGraphOf(document: Buffer, other: Buffer): Buffer {
  const entries = entriesOf(document);
  if (graphIn(document) === graphIn(other)) return document;
  setEntry(entries, [GRAPH_KEY], fieldOf(other, GRAPH_KEY));
  return toValue(entries).bytes;
}

/** Splits an inferred document by graph. Its `_id`, its aliases and keys that were added by hand belong to no graph. */
function takeApart(document: Buffer, shape: Shape): { ungraphed: Buffer; parts: Map<string, Buffer> } {
  const [[graph, top], ...others] = graphParts(document);
  const isUngraphed = (key: string): boolean => key === ALIAS_KEY || shape.field(key).traits.keepsBytes;
  const pairs = pairsOf(top);
  const stated: GraphPart = [graph, documentOf(pairs.filter(([key]) => key === '_id' || !isUngraphed(key)))];
  return {
    ungraphed: documentOf(pairs.filter(([key]) => isUngraphed(key))),
    parts: new Map([stated, ...others].filter(([, part]) => !saysNothing(part))),
  };
}

function putTogether(ungraphed: Buffer, parts: GraphPart[]): Buffer {
  const fieldsOf = ([graph, part]: GraphPart): [string, Value][] => {
    const pairs = pairsOf(part).filter(([key]) => key !== '_id');
    return graph === '' ? pairs : [...pairs, [GRAPH_KEY, stringValue(graph)]];
  };
  const top = parts.filter(([graph]) => graph === '' || parts.length === 1);
  const named = parts.filter((part) => !top.includes(part)).sort(([a], [b]) => compareText(a, b));
  const pairs = [...pairsOf(ungraphed), ...top.flatMap(fieldsOf)];
  if (named.length > 0) pairs.push([PARTS_KEY, arrayValue(named.map((part) => documentValue(fieldsOf(part))))]);
  return documentOf(pairs);
}

/** Runs `combine` on each graph that a draft states. The stored document's other graphs stay if `keepsOthers`. */
export function combineByGraph(
  { shape, isInferred }: DocumentClass,
  stored: Buffer,
  draft: Buffer,
  keepsOthers: boolean,
  combine: (stored: Buffer, draft: Buffer) => Buffer,
): Buffer {
  if (!isInferred) {
    if (keepsOthers && graphIn(stored) !== graphIn(draft))
      throw inSeveralGraphs('The stored one is of another graph: use --mode replace or mirror');
    return inGraphOf(combine(stored, draft), draft);
  }
  const [before, stated] = [takeApart(stored, shape), takeApart(draft, shape)];
  const ungraphed = combine(before.ungraphed, stated.ungraphed);
  const parts = new Map(keepsOthers ? before.parts : []);
  for (const [graph, part] of stated.parts) {
    const old = before.parts.get(graph);
    parts.set(graph, old ? combine(old, part) : part);
  }
  const isSame =
    ungraphed.equals(before.ungraphed) &&
    parts.size === before.parts.size &&
    [...parts].every(([graph, part]) => before.parts.get(graph)?.equals(part));
  return isSame ? stored : putTogether(ungraphed, [...parts]);
}

/** The parts of an inferred document without the statements that an earlier part has too. */
export function withoutRepeats(parts: GraphPart[], shape: Shape): GraphPart[] {
  const seen = new Set<string>();
  const isNew = (place: string, { type, bytes }: Value): boolean => {
    const list = type === T.document ? fieldOf(bytes, '@list') : undefined;
    if (list) return isNew(place, list);
    // Each embedded object, and each list that has cells, is a blank node of its own.
    if (type === T.array ? elementsOf(bytes).length > 0 : type === T.document && !readValueObject(bytes, 0))
      return true;
    return seen.size < seen.add(`${place}\0${type}\0${bytes.toString('latin1')}`).size;
  };
  const inSet = (place: string, value: Value): Value | undefined => {
    const items = (value.type === T.array ? elementsOf(value.bytes) : [value]).filter((item) => isNew(place, item));
    if (items.length === 0) return undefined;
    return value.type === T.array ? arrayValue(items) : value;
  };
  const inObject = (object: Buffer, rest: (key: string, value: Value) => Value | undefined): Value | undefined => {
    const pairs = pairsOf(object).flatMap(([key, value]) =>
      toArray(rest(key, value)).map((left) => [key, left] as const),
    );
    return pairs.length > 0 ? asDocument(documentOf(pairs)) : undefined;
  };
  const inField = (key: string, value: Value): Value | undefined => {
    const { traits, map, container } = shape.field(key);
    if (traits.keepsBytes) return value;
    if (value.type === T.document && (map || fieldOf(value.bytes, '@set')))
      return inObject(value.bytes, (tag, items) => inSet(map ? `${key}\0${tag.toLowerCase()}` : key, items));
    if (container !== 'list') return inSet(key, value);
    return isNew(key, value) ? value : undefined;
  };
  return parts.map(([graph, part]) => [graph, inObject(part, inField)?.bytes ?? documentOf([])]);
}
