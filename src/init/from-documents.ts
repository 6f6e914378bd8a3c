import { breathe, type Hooks } from '../base/hooks.js';
import { stringAt, T } from '../bson/read.js';
import { FileSource } from '../mongo/read/file-source.js';
import { ServerSource } from '../mongo/read/server-source.js';
import type { DocumentSource } from '../mongo/read/source.js';
import type { Scratch } from '../spill/scratch.js';
import { isNumeric } from '../values/types.js';
import { classNameOf, isDiscriminatorName, secretIn, suggestedClass, suggestedProperty } from './hints.js';
import { Observed, type Sample } from './observe.js';
import { findReferences, type Reference } from './references.js';
import { commented, fieldLines, indented, scalar } from './yaml-text.js';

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
  for (const collection of collections) {
    const isTaken = (name: string): boolean =>
      [...names.values()].some((other) => other.toLowerCase() === name.toLowerCase());
    let name = classNameOf(collection);
    for (let number = 2; isTaken(name); number++) name = classNameOf(collection) + number;
    names.set(collection, name);
  }
  const writer = new ClassWriter(names, await findReferences(source, samples, scratch));
  const classes = samples.map(({ collection, root, total }) => [
    names.get(collection)!,
    { collection, read: root.count, total },
  ]);
  return {
    lines: samples.flatMap((one) => writer.classLines(one)),
    classes: Object.fromEntries(classes),
    secrets: writer.secrets,
  };
}

/** From a server, the oldest and the newest documents, between which a schema has drifted most. */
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

/** A secret under a field that is published whole, and what it looks like. */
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

class ClassWriter {
  readonly secrets: string[] = [];
  private isWhole = false;

  constructor(
    private readonly names: Map<string, string>,
    private readonly references: Map<Observed, Reference>,
  ) {}

  classLines({ collection, root, isWhole, total }: Sample): string[] {
    this.isWhole = isWhole;
    const name = this.names.get(collection)!;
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

  private fieldLines(key: string, field: Observed, owner: Observed, above: string): string[] {
    const { leaf } = field;
    const path = `${above}.${key}`;
    const isGeometry = leaf.kind === 'Object' && leaf.areGeometries;
    const hasFields = leaf.kind === 'Object' && !isGeometry && leaf.fields.size > 0 && !leaf.isMap;
    const reference = this.references.get(field);
    const link =
      reference?.rivals.length === 0 && reference.dangling === 0
        ? `${field === leaf ? 'refOne' : 'refMany'}: ${scalar(this.names.get(reference.collection)!)}`
        : undefined;
    const isIri = leaf.kind === 'String' && leaf.areIris && leaf.hasText;
    const { nullTexts } = field;
    const patterns = link ? [] : leaf.patterns;
    let type: string = leaf.kind === 'Array' ? '[Mixed]' : isIri && this.isWhole ? 'IRI' : leaf.kind;
    if (isGeometry) type = 'GeoJSON';
    for (let level = field; level !== leaf; level = level.items!) type = `[${type}]`;

    const objects = owner.kinds.get('Object')!;
    const isAlways = field.count >= objects && field.nulls === 0 && nullTexts.length === 0;
    const isCoordinates =
      field !== leaf && !reference && (field.items !== leaf || (leaf.kind !== 'Array' && isNumeric(leaf.kind)));
    const isList = field !== leaf && (isCoordinates || field.hasRepeatedItems || field.items!.nulls > 0);
    const suggestion = suggestedProperty(key);
    const lines = fieldLines({
      key,
      type: link ? undefined : type,
      context: isList ? ["'@container': '@list'"] : [],
      more: [
        ...(link ? [link] : []),
        ...(link && reference!.key !== '_id' ? [`foreignField: ${scalar(reference!.key)}`] : []),
        ...(patterns.length === 1 ? [`'@format': ${scalar(patterns[0])}`] : []),
        ...(nullTexts.length > 0 ? [`'@null': [${nullTexts.map(scalar).join(', ')}]`] : []),
        ...(isAlways && this.isWhole && field.kind !== 'Array' && field.kind !== 'Mixed' ? ['required: true'] : []),
      ],
      fields: hasFields
        ? [...leaf.fields].flatMap(([inner, observed]) => this.fieldLines(inner, observed, leaf, path))
        : undefined,
      notes: [
        field.count < objects && `optional: in ${field.count} of ${objects}`,
        field.nulls > 0 && `null in ${field.nulls}`,
        leaf.kind === 'Mixed' &&
          leaf.kinds.size > 1 &&
          `mixed: ${[...leaf.kinds].map(([kind, count]) => `${kind} ${count}`).join(', ')}`,
        leaf.kind === 'Object' &&
          leaf.isMap &&
          `a map: its keys are data (${leaf.fields.size}${leaf.overflows ? ' or more' : ''} seen)`,
        isList && (isCoordinates ? 'order matters' : 'a list, to keep its repeats and nulls'),
        isIri && !this.isWhole && 'looks like type IRI',
        patterns.length > 1 && `the data fits '@format': ${patterns.join(' and ')}: choose one`,
        reference && this.referenceNote(reference),
        suggestion && `try '@context': {'@id': ${suggestion}}`,
      ],
    });
    const inside = hasFields ? undefined : secretInside(field);
    const secret = secretOf(key, field);
    if (secret === undefined && inside === undefined) return lines;
    this.secrets.push(path);
    const reason = secret ? `it looks like ${secret}` : `it holds ${inside}`;
    return [
      commented(`# ${lines[0].split(' # ')[0]}`, [`secret, so left out: ${reason}`]),
      ...lines.slice(1).map((line) => `# ${line}`),
    ];
  }

  private referenceNote({ collection, key, found, tried, repeats, dangling, rivals }: Reference): string {
    if (rivals.length > 0)
      return `may point to ${[`${collection}.${key}`, ...rivals].join(' or ')}: choose with refOne or refMany`;
    const note = `points to ${collection}.${key} (${found} of ${tried} values found)`;
    if (dangling > 0)
      return `${note}, but ${dangling} in all find no document: mend those, then link to ${this.names.get(collection)} with foreignField: ${key}`;
    return repeats > 0 ? `${note}, which is not unique (${repeats} repeated), so a value may link to several` : note;
  }
}
