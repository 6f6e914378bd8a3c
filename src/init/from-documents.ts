import { breathe, type Hooks } from '../base/hooks.js';
import { stringAt, T } from '../bson/read.js';
import { FileSource } from '../mongo/read/file-source.js';
import { ServerSource } from '../mongo/read/server-source.js';
import type { DocumentSource } from '../mongo/read/source.js';
import type { Scratch } from '../spill/scratch.js';
import {
  classNameOf,
  isDiscriminatorName,
  isIdentifierName,
  secretIn,
  suggestedClass,
  suggestedProperty,
} from './hints.js';
import { Observed, type Sample } from './observe.js';
import { findReferences, type Reference } from './references.js';
import { commented, fieldLines, indented, scalar, type FieldText, type Notes } from './yaml-text.js';

export interface Draft {
  lines: string[];
  /** By class: its collection, and how much of that was read. */
  classes: Record<string, { collection: string; read: number; total?: number }>;
  /** The paths that were left out because they look secret. */
  secrets: string[];
}

/** Drafts the classes of a model from up to `size` documents of each collection. */
export async function draftFromDocuments(
  source: DocumentSource,
  collections: string[],
  size: number,
  scratch: Scratch,
  hooks: Hooks,
): Promise<Draft> {
  const samples: Sample[] = [];
  for (const collection of collections) samples.push(await sample(source, collection, size, hooks));
  const names = new Map<string, string>();
  const classes: Draft['classes'] = {};
  for (const { collection, root, total } of samples) {
    const isTaken = (name: string): boolean =>
      [...names.values()].some((other) => other.toLowerCase() === name.toLowerCase());
    let name = classNameOf(collection);
    for (let number = 2; isTaken(name); number++) name = classNameOf(collection) + number;
    names.set(collection, name);
    classes[name] = { collection, read: root.count, total };
  }
  const writer = new ClassWriter(names, await findReferences(source, samples, scratch));
  return { lines: samples.flatMap((one) => writer.classLines(one)), classes, secrets: writer.secrets };
}

/** From a server it reads the oldest and the newest documents, because those differ most if the schema has changed. */
async function sample(
  source: DocumentSource,
  collection: string,
  size: number,
  { signal, onProgress }: Hooks,
): Promise<Sample> {
  const root = new Observed();
  const total = await source.estimate(collection);
  const isSplit = source instanceof ServerSource && total !== undefined && total > size && size > 1;
  const limit = isSplit ? Math.ceil(size / 2) : size;
  const runs =
    source instanceof FileSource
      ? source.readAsStored(collection)
      : source.read(collection, { limit: size === Infinity ? undefined : limit + 1 });
  let isWhole = true;
  for await (const run of runs) {
    const documents = Array.isArray(run) ? run : [...run.documents];
    isWhole = root.count + documents.length <= limit;
    for (const bytes of documents.slice(0, limit - root.count)) root.add({ type: T.document, bytes });
    onProgress?.({ phase: 'sampling', unit: 'documents', done: root.count, total: total && Math.min(total, size) });
    await breathe(signal);
    if (!isWhole) break;
  }
  const newest = isSplit
    ? await source.collect(collection, { find: collection, sort: { _id: -1 }, limit: size - limit })
    : [];
  for (const bytes of newest) root.add({ type: T.document, bytes });
  return { collection, root, isWhole, total: isWhole ? root.count : total };
}

function secretOf(key: string, field: Observed): string | undefined {
  return field.kind === 'Boolean' ? undefined : (secretIn(key) ?? field.secret ?? field.leaf.secret);
}

/** Describes the first secret at any depth inside a field, or returns undefined if there is none. */
function secretInside(field: Observed): string | undefined {
  for (const [key, inner] of field.fields) {
    const secret = secretOf(key, inner);
    const found = secret ? `${key}, which looks like ${secret}` : secretInside(inner);
    if (found !== undefined) return found;
  }
  return field.items && secretInside(field.items);
}

const MAX_DOCUMENT_KINDS = 12;

/** A filter to try, for each field that seems to sort the documents into a few kinds. */
function whereLines(root: Observed): string[] {
  return [...root.fields].flatMap(([key, field]) => {
    const { size } = field.values;
    const isFew = field.kind === 'String' && size >= 2 && size <= MAX_DOCUMENT_KINDS && field.repeats > 0;
    if (!isFew || !isDiscriminatorName(key) || secretOf(key, field)) return [];
    const [first, ...others] = [...field.values.values()].map(({ bytes }) => scalar(stringAt(bytes)));
    return [
      commented(`# '@where': {${scalar(key)}: ${first}}`, [
        `for a class of each kind, copy this one for ${others.join(', ')}`,
      ]),
    ];
  });
}

/** Whether a field's objects have keys that the model can list as `fields`. */
function hasFields({ leaf }: Observed): boolean {
  return leaf.kind === 'Object' && !leaf.areGeometries && leaf.fields.size > 0 && !leaf.isMap;
}

function holdsIris({ leaf }: Observed): boolean {
  return leaf.kind === 'String' && leaf.areIris && leaf.hasText;
}

/** Why an array must be a list rather than a set, or undefined if it need not be. */
function reasonForList(field: Observed, isReference: boolean): string | undefined {
  const { leaf, items } = field;
  if (field === leaf || !items) return undefined;
  const looksLikeCoordinates = !isReference && (items !== leaf || leaf.holdsNumbers);
  if (looksLikeCoordinates) return 'order matters';
  return field.hasRepeatedItems || items.nulls > 0 ? 'a list, to keep its repeats and nulls' : undefined;
}

/** Notes on how often a field is missing or null, and on values that have no one form. */
function irregularityNotes(field: Observed, owner: Observed): Notes {
  const { kind, kinds, fields, overflows } = field.leaf;
  return [
    field.count < owner.objects && `optional: in ${field.count} of ${owner.objects}`,
    field.nulls > 0 && `null in ${field.nulls}`,
    kind === 'Mixed' && kinds.size > 1 && `mixed: ${[...kinds].map(([name, count]) => `${name} ${count}`).join(', ')}`,
    kind === 'Object' &&
      field.leaf.isMap &&
      `a map: its keys are data (${fields.size}${overflows ? ' or more' : ''} seen)`,
  ];
}

class ClassWriter {
  readonly secrets: string[] = [];
  private isWhole = false;

  constructor(
    private readonly names: Map<string, string>,
    private readonly references: Map<Observed, Reference>,
  ) {}

  classLines({ collection, root, isWhole, total }: Sample): string[] {
    this.isWhole = isWhole;
    const name = this.classOf(collection);
    const suggestion = suggestedClass(name);
    const read = isWhole ? `all ${root.count} documents read` : `${root.count} of ${total ?? 'more'} documents read`;
    const body = [
      `'@collection': ${scalar(collection)}`,
      ...(suggestion ? [`# '@context': {'@id': ${suggestion}}`] : []),
      ...whereLines(root),
      ...(root.overflows ? ['# These documents have more keys than are listed. --unmapped keep writes the rest.'] : []),
      ...[...root.fields].flatMap(([key, field]) => {
        if (key.startsWith('@'))
          return [
            commented('', [`${key} is left out: a class cannot name it. Are these documents for --embedded-context?`]),
          ];
        if (key !== '_id') return this.fieldLines(key, field, root, collection);
        return ['Mixed', 'Object', 'Array'].includes(field.kind)
          ? ['# _id is of no single plain type, so its IRIs carry a tag.']
          : [`_id: ${field.kind}`];
      }),
    ];
    return ['', commented(`${scalar(name)}:`, [read]), ...indented(body)];
  }

  private classOf(collection: string): string {
    return this.names.get(collection) ?? classNameOf(collection);
  }

  /** The lines of a field, which are commented out if it looks secret. */
  private fieldLines(key: string, field: Observed, owner: Observed, above: string): string[] {
    const path = `${above}.${key}`;
    const { leaf } = field;
    const fields = hasFields(field)
      ? [...leaf.fields].flatMap(([inner, observed]) => this.fieldLines(inner, observed, leaf, path))
      : undefined;
    const lines = fieldLines({ ...this.describe(key, field, owner), fields });
    const inside = fields ? undefined : secretInside(field);
    const secret = secretOf(key, field);
    if (secret === undefined && inside === undefined) return lines;
    this.secrets.push(path);
    const reason = secret ? `it looks like ${secret}` : `it holds ${inside}`;
    return [
      commented(`# ${lines[0].split(' # ')[0]}`, [`secret, so left out: ${reason}`]),
      ...lines.slice(1).map((line) => `# ${line}`),
    ];
  }

  private describe(key: string, field: Observed, owner: Observed): FieldText {
    const reference = this.references.get(field);
    const isLink = reference?.rivals.length === 0 && reference.dangling === 0;
    const patterns = isLink ? [] : field.leaf.patterns;
    const listReason = reasonForList(field, reference !== undefined);
    const suggestion = suggestedProperty(key);
    const more = isLink ? this.linkKeys(field, reference) : [];
    if (patterns.length === 1) more.push(`'@format': ${scalar(patterns[0])}`);
    if (field.nullTexts.length > 0) more.push(`'@null': [${field.nullTexts.map(scalar).join(', ')}]`);
    const [itemKey, possibleKey] = this.itemKeysOf(field);
    if (itemKey !== undefined) more.push(`'@key': ${scalar(itemKey)}`);
    if (this.isRequired(field, owner)) more.push('required: true');
    return {
      key,
      type: isLink ? undefined : this.typeOf(field),
      context: listReason ? ["'@container': '@list'"] : [],
      more,
      notes: [
        ...irregularityNotes(field, owner),
        listReason,
        possibleKey !== undefined && `if it says which item is which, add '@key': ${scalar(possibleKey)}`,
        holdsIris(field) && !this.isWhole && 'looks like type IRI',
        patterns.length > 1 && `the data fits '@format': ${patterns.join(' and ')}: choose one`,
        reference && this.referenceNote(reference),
        suggestion && `try '@context': {'@id': ${suggestion}}`,
      ],
    };
  }

  /** The field that says which item of an array is which: one whose name shows it, or else one that only could. */
  private itemKeysOf(field: Observed): [sure?: string, possible?: string] {
    const { items, itemKeys = [], hasSeveralObjects } = field;
    const unique = [...(items === field.leaf && hasFields(field) ? items.fields : [])].filter(
      ([key, inner]) =>
        itemKeys.includes(key) &&
        (hasSeveralObjects || key === '_id') &&
        inner.values.size > 0 &&
        inner.nullTexts.length === 0 &&
        !secretOf(key, inner),
    );
    const sure =
      unique.find(([key]) => key === '_id') ??
      unique.find(([key, inner]) => isIdentifierName(key) || this.references.has(inner));
    return sure ? [sure[0]] : [undefined, unique.find(([, { kind }]) => kind === 'String')?.[0]];
  }

  private typeOf(field: Observed): string {
    const { kind } = field;
    if (kind === 'Array') return `[${field.items ? this.typeOf(field.items) : 'Mixed'}]`;
    if (kind === 'Object' && field.areGeometries) return 'GeoJSON';
    return holdsIris(field) && this.isWhole ? 'IRI' : kind;
  }

  private isRequired({ count, nulls, nullTexts, kind }: Observed, owner: Observed): boolean {
    const isAlwaysSet = count >= owner.objects && nulls === 0 && nullTexts.length === 0;
    return isAlwaysSet && this.isWhole && kind !== 'Array' && kind !== 'Mixed';
  }

  private linkKeys(field: Observed, { collection, key }: Reference): string[] {
    const link = `${field === field.leaf ? 'refOne' : 'refMany'}: ${scalar(this.classOf(collection))}`;
    return key === '_id' ? [link] : [link, `foreignField: ${scalar(key)}`];
  }

  private referenceNote({ collection, key, found, tried, repeats, dangling, rivals }: Reference): string {
    if (rivals.length > 0)
      return `may point to ${[`${collection}.${key}`, ...rivals].join(' or ')}: choose with refOne or refMany`;
    const note = `points to ${collection}.${key} (${found} of ${tried} values found)`;
    if (dangling > 0)
      return `${note}, but ${dangling} in all find no document: mend those, then link to ${this.classOf(collection)} with foreignField: ${key}`;
    return repeats > 0 ? `${note}, which is not unique (${repeats} repeated), so a value may link to several` : note;
  }
}
