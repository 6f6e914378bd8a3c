import { existsSync } from 'node:fs';
import { UsageError } from '../base/errors.js';
import type { Warn } from '../base/hooks.js';
import { didYouMean } from '../base/suggest.js';
import { checkOutputs } from '../io/overwrite.js';
import { genidPrefix, isValidIri } from '../rdf/iri.js';
import type { RemoteContextOptions } from '../rdf/jsonld/remote.js';
import { Entry, entryOfObject } from './entry.js';
import { readModelFile } from './mapping-file.js';
import { THE_BASE, type Model } from './model.js';
import { isModuleFile } from './module-file.js';
import { modelOfModule } from './mongoose-module.js';
import { modelOfSchema } from './mongoose-schema.js';
import { readContext, readContextFile, type ContextModel } from './read-context.js';
import { readModel } from './read-model.js';

export const DEFAULT_BASE = 'http://example.org';
const MODEL_FILES = ['mjld.yaml', 'mjld.yml', 'mjld.json'];

export const CHOICES = {
  classIris: ['mapped', 'internal', 'same-as', 'all'],
  propertyIris: ['mapped', 'internal', 'same-as', 'all'],
  arrays: ['list', 'set', 'seq'],
  unmapped: ['skip', 'keep', 'error'],
  onError: ['stop', 'skip'],
  mode: ['merge', 'replace', 'insert', 'mirror'],
  sameAs: ['merge', 'keep'],
  fieldNames: ['local', 'prefixed'],
} as const;

export type Choice<Name extends keyof typeof CHOICES> = (typeof CHOICES)[Name][number];

/** What documents mean. */
export interface MappingOptions extends RemoteContextOptions {
  /**
   * The path of a model's file, of an RML or YARRRML mapping or of a module that exports Mongoose models, the model as
   * an object, a Mongoose schema or model, or `'none'`.
   * Default: `mjld.yaml`, `.yml` or `.json` in the working folder, else none.
   */
  model?: string | object;
  /** A JSON-LD context instead of a model: a file's path, or an object. */
  context?: string | object;
  /** Documents carry their own `@context`. */
  embeddedContext?: boolean;
  /** Default: the model's `@base`, else `http://example.org`. */
  base?: string;
  /** What relative IRIs resolve against. Default: `base`, with a warning. */
  inputBase?: string;
  /** What to do with fields or triples that the model does not name. Default `skip`. */
  unmapped?: Choice<'unmapped'>;
  /** With a model: keep unmapped fields, nulls, `_id`, exact types, and the order and repeats of arrays. */
  lossless?: boolean;
  /** Stop at a fault of the model, and at a value that does not fit it. Default: the model's `@strict`, else false. */
  strict?: boolean;
  /** Only these collections. */
  collections?: string[];
  excludeCollections?: string[];
  /** The encoding of input files that are not UTF-8 and do not say so. */
  encoding?: string;
}

/** Which of the equivalent graphs is written. */
export interface ViewOptions {
  /** Default `mapped`. */
  classIris?: Choice<'classIris'>;
  propertyIris?: Choice<'propertyIris'>;
  /** For arrays with no declared container. */
  arrays?: Choice<'arrays'>;
  /** `none`, `collection`, `document`, or an IRI. Default: the graphs that a load kept, else `none`. */
  graph?: string;
  /** Write blank nodes as IRIs under `{base}/.well-known/genid/`. */
  skolem?: boolean;
  /** Look up the target of every reference, and leave out those that have none. */
  checkLinks?: boolean;
}

/** Everything that decides the mapping, as plain data: it goes to threads, and its hash into checkpoints. */
export interface Settings extends RemoteContextOptions {
  base: string;
  api: string;
  schema: string;
  genid: string;
  inputBase: string;
  isInputBaseChosen: boolean;
  model?: Model;
  context?: ContextModel;
  embeddedContext: boolean;
  unmapped: Choice<'unmapped'>;
  lossless: boolean;
  view: ViewOptions;
  /** These two are never false but absent, so that the hash matches checkpoints of releases that lack them. */
  strict?: true;
  checkLinks?: true;
}

export function flagOf(option: string): string {
  return `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** Checks a library caller's options as the command line checks flags, so that a typing error is not ignored. */
export function checkChoices(options: object): void {
  const given = options as Record<string, unknown>;
  for (const [name, choices] of Object.entries<readonly string[]>(CHOICES)) {
    if (given[name] === undefined || choices.includes(given[name] as string)) continue;
    const word = String(given[name]);
    throw new UsageError(
      `${flagOf(name)} cannot be "${word}".${didYouMean(word, choices)} Use one of ${choices.join(', ')}.`,
    );
  }
  for (const [name, least] of Object.entries({ limit: 0, part: 0, parts: 1, jobs: 1, batchSize: 1, maxAliases: 1 })) {
    if (given[name] === undefined || (Number.isSafeInteger(given[name]) && (given[name] as number) >= least)) continue;
    throw new UsageError(`${flagOf(name)} takes a whole number, ${least} or more.`);
  }
  for (const name of ['collections', 'excludeCollections']) {
    // If `collection`, as the flag is called, were ignored, every collection would be published.
    const isWrong = given[name] === undefined ? given[name.slice(0, -1)] !== undefined : !Array.isArray(given[name]);
    if (isWrong) throw new UsageError(`the option is ${name}, and takes an array of names.`);
  }
  for (const name of ['memory', 'retryFor', 'maxDeletes']) {
    if (given[name] !== undefined && !((given[name] as number) >= 0))
      throw new UsageError(`${flagOf(name)} takes a number, 0 or more.`);
  }
}

export function checkedIri(flag: string, iri: string): string {
  if (isValidIri(iri)) return iri;
  throw new UsageError(
    `${flag} ${JSON.stringify(iri)} is not an absolute IRI. Give one such as https://data.example.com.`,
  );
}

/** Reads the model or the context. Its warnings are held back until it is known whether `strict` makes them errors. */
async function readMapping(
  options: MappingOptions,
  warn: Warn,
): Promise<Pick<Settings, 'model' | 'context' | 'strict'>> {
  const usesContext = options.context !== undefined || options.embeddedContext === true;
  if (usesContext && options.model !== undefined && options.model !== 'none') {
    throw new UsageError('--model cannot be combined with --context or --embedded-context. Choose one.');
  }
  const warnings: Parameters<Warn>[] = [];
  const hold: Warn = (...warning) => warnings.push(warning);
  const model = usesContext
    ? undefined
    : await findModel(options, hold).catch((error) => {
        for (const warning of warnings) warn(...warning);
        throw error;
      });
  // The caller has named neither the tables nor a model that was found in the working folder.
  if (model) checkOutputs(options, [...(model.tables ?? []), options.model === undefined && model.name]);
  const context = await findContext(options, hold);
  const strict = (options.strict ?? model?.strict) || undefined;
  for (const warning of warnings) strictly({ strict }, warn)(...warning);
  return { model, context, strict };
}

export async function readSettings(options: MappingOptions & ViewOptions, warn: Warn): Promise<Settings> {
  checkChoices(options);
  const { model, context, strict } = await readMapping(options, warn);
  const given = checkedIri('--base', options.base ?? model?.base ?? DEFAULT_BASE);
  const base = given.replace(/[/#]+$/, '');
  if (/[?#]/.test(base)) throw new UsageError(`--base ${given} has a query or a fragment. End it before the ? or #.`);
  const { classIris, propertyIris, arrays, graph, skolem, allowRemoteContexts, contextMap } = options;
  const closed = (namespace: string): string => (/[/#:]$/.test(namespace) ? namespace : `${namespace}/`);
  return {
    base,
    api: closed(model?.api === THE_BASE ? given : (model?.api ?? `${base}/api`)),
    schema: closed(model?.schema ?? `${base}/schema`),
    genid: genidPrefix(base),
    inputBase: checkedIri('--input-base', options.inputBase ?? given).replace(/^[^:]+:\/\/[^/?#]*$/, '$&/'),
    isInputBaseChosen: options.inputBase !== undefined,
    model,
    context,
    embeddedContext: options.embeddedContext ?? false,
    unmapped: options.lossless ? 'keep' : (options.unmapped ?? 'skip'),
    lossless: options.lossless ?? false,
    view: { classIris, propertyIris, arrays, graph, skolem },
    strict,
    checkLinks: options.checkLinks || undefined,
    allowRemoteContexts,
    contextMap,
  };
}

/** Wraps `warn` for faults of the model, so that it throws under `--strict`. */
export function strictly({ strict }: Pick<Settings, 'strict'>, warn: Warn): Warn {
  return (code, message) => {
    if (strict) throw new UsageError(`${message} Under --strict this is an error.`);
    warn(code, message);
  };
}

async function findModel(
  { model = MODEL_FILES.find(existsSync), collections, encoding, base }: MappingOptions,
  warn: Warn,
): Promise<Model | undefined> {
  if (model === undefined || model === 'none') return undefined;
  const collection = collections?.length === 1 ? collections[0] : undefined;
  if (typeof model === 'string' && !isModuleFile(model)) {
    const read = await readModelFile(
      model,
      { base: base && checkedIri('--base', base), defaultBase: DEFAULT_BASE, encoding },
      warn,
    );
    if (read instanceof Entry) return readModel(read, model, collection);
    return { ...(await readModel(entryOfObject(read.model, model, warn), model)), needsCollections: true };
  }
  const name = typeof model === 'string' ? model : 'model';
  const translated = typeof model === 'string' ? await modelOfModule(model, warn) : modelOfSchema(model, warn);
  const read = await readModel(entryOfObject(translated?.model ?? model, name, warn, encoding), name, collection);
  return { ...read, implied: translated?.implied };
}

async function findContext({ context, encoding }: MappingOptions, warn: Warn): Promise<ContextModel | undefined> {
  if (typeof context !== 'string') return context && readContext(context, 'context', warn);
  return readContext(/^https?:\/\//.test(context) ? context : await readContextFile(context, encoding), context, warn);
}

export function usesContext(settings: Settings): boolean {
  return settings.context !== undefined || settings.embeddedContext;
}

/** What the summary calls the mapping. */
export function mappingName({ model, context, embeddedContext }: Settings): string | null {
  return model?.name ?? context?.name ?? (embeddedContext ? 'embedded contexts' : null);
}
