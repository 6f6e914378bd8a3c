import { statSync } from 'node:fs';
import { toArray } from '../base/collections.js';
import { MjldError, UsageError } from '../base/errors.js';
import { startRun, type Warn, type Warning } from '../base/hooks.js';
import { Tally } from '../base/tally.js';
import { readBlocks } from '../graph/read-blocks.js';
import { writeOutput, type Destination } from '../io/output.js';
import { checkOutputs } from '../io/overwrite.js';
import type { NamingOptions } from '../mapping/infer/naming.js';
import { selectCollections } from '../mapping/published/collections.js';
import { readerOptions, type InputOptions } from '../model/reader-options.js';
import { DEFAULT_BASE, readSettings, type Choice, type MappingOptions, type Settings } from '../model/settings.js';
import { openSource, type SourceOptions } from '../mongo/read/open-source.js';
import { nameOf, type RdfInput } from '../rdf/parse/read.js';
import { Scratch, type ScratchOptions } from '../spill/scratch.js';
import { draftFromDocuments, type Draft } from './from-documents.js';
import { draftFromGraph } from './from-graph.js';
import { modelOfMapping } from './from-mapping.js';
import { commented, scalar } from './yaml-text.js';

export interface InitOptions
  extends
    SourceOptions,
    InputOptions,
    ScratchOptions,
    NamingOptions,
    Pick<
      MappingOptions,
      'base' | 'inputBase' | 'collections' | 'excludeCollections' | 'allowRemoteContexts' | 'contextMap'
    > {
  /** RDF to infer the model from, instead of documents. All of it is read. */
  input?: RdfInput | RdfInput[];
  /** An RML or YARRRML file to translate, instead of inferring a model. */
  mapping?: string;
  /** With `skip`, the maps that cannot be translated are left out. */
  onError?: Choice<'onError'>;
  /** How many documents of each collection to read. Default 1,000. */
  sample?: number | 'all';
  /** Where to write the model, besides returning it. */
  out?: Destination;
  /** Replace `out` if it exists. */
  force?: boolean;
}

export interface InitSummary extends Pick<Draft, 'classes' | 'secrets'> {
  command: 'init';
  /** The model, as YAML. */
  text: string;
  /** For a mapping: how many triples maps it has, and how many of those were left out. */
  maps?: number;
  rejected?: number;
  warnings: Warning[];
}

function checkInit(options: InitOptions, sample: number | 'all'): void {
  const { out } = options;
  const inputs = toArray(options.input);
  if (sample !== 'all' && !(Number.isSafeInteger(sample) && sample > 0))
    throw new UsageError('--sample takes a number of documents, or "all".');
  if (inputs.length > 0 && (options.from ?? options.db) !== undefined)
    throw new UsageError('init reads an RDF file or documents, not both. Leave one out.');
  if (options.mapping !== undefined && (inputs.length > 0 || (options.from ?? options.db) !== undefined))
    throw new UsageError('init --mapping reads the mapping alone. Leave out the data.');
  if (options.mapping !== undefined) checkOutputs(options, [options.mapping]);
  if (inputs.length === 0 && (options.collect?.length || options.fieldNames))
    throw new UsageError('--collect and --field-names are for a model of an RDF file. Name one, or leave them out.');
  if (typeof out === 'string' && !options.force && statSync(out, { throwIfNoEntry: false })?.isFile()) {
    throw new UsageError(`${out} exists. Pass --force to overwrite it, or -o to write another file.`);
  }
}

/** Infers a model, for a person to edit, from a database, from files of documents or from RDF. */
export async function init(options: InitOptions): Promise<InitSummary> {
  const { out, sample = 1000 } = options;
  checkInit(options, sample);
  const { warn, closing } = startRun(options);
  const settings = await readSettings({ ...options, model: 'none' }, warn);
  if (options.mapping !== undefined) {
    const translated = await modelOfMapping(options.mapping, options, warn);
    if (out !== undefined) await writeOutput(out, [translated.text], options.signal);
    return { command: 'init', ...translated, classes: {}, secrets: [], warnings: closing().warnings };
  }
  const size = sample === 'all' ? Infinity : sample;
  const [source, { lines, classes, secrets }] = await draft(options, settings, size, warn);
  if (Object.keys(classes).length === 0)
    throw new MjldError(
      'no-collection',
      `${source} has no ${toArray(options.input).length > 0 ? 'subject with a class' : 'collections'}, so there is no model to write. Is it the right one?`,
    );
  const head = [
    commented('', [`A model for mjld, inferred from ${source}. Only the fields that it names are published.`]),
    "# Give a class or a field a shared term with '@context': {'@id': schema:name}.",
    '',
    "'@version': 3",
    commented("'@strict': true", ['a value that does not fit this model is an error']),
    commented(`'@base': ${scalar(settings.base)}`, [
      settings.base === DEFAULT_BASE && 'every IRI starts with this: use a domain of your own',
    ]),
  ];
  const text = `${[...head, ...lines].join('\n')}\n`;
  if (out !== undefined) await writeOutput(out, [text], options.signal);
  return { command: 'init', text, classes, secrets, warnings: closing().warnings };
}

async function draft(
  options: InitOptions,
  settings: Settings,
  size: number,
  warn: Warn,
): Promise<[source: string, Draft]> {
  const inputs = toArray(options.input);
  const scratch = new Scratch(options);
  const source = inputs.length > 0 ? undefined : await openSource(options, scratch, warn);
  try {
    if (source) {
      const collections = selectCollections(source, undefined, options, new Tally(), warn);
      return [source.name, await draftFromDocuments(source, collections, size, scratch, options)];
    }
    const read = await readBlocks(inputs, scratch, readerOptions(options, settings, warn));
    return [inputs.map(nameOf).join(', '), await draftFromGraph(read, options, warn)];
  } finally {
    await source?.close();
    scratch.close();
  }
}
