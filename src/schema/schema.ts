import { UsageError } from '../base/errors.js';
import { startRun, type Hooks } from '../base/hooks.js';
import { didYouMean } from '../base/suggest.js';
import { type Destination, writeOutput } from '../io/output.js';
import { namesOf } from '../mapping/names.js';
import { Plan } from '../mapping/plan.js';
import { type MappingOptions, readSettings, type ViewOptions } from '../model/settings.js';
import { chooseOutputFormat } from '../rdf/formats.js';
import { OWL, RDFS, SH } from '../rdf/vocabulary.js';
import { ContextBuilder } from './context.js';
import { serialize } from './description.js';
import { describeOntology } from './owl.js';
import { describeShapes } from './shacl.js';

export const SCHEMA_KINDS = ['owl', 'shacl', 'context'] as const;

export interface SchemaOptions extends MappingOptions, ViewOptions, Hooks {
  /** Default `owl`. What a context cannot express is reported through `onWarning`. */
  as?: (typeof SCHEMA_KINDS)[number];
  /** Default: by the extension of `out`, else `nquads`. A context is always JSON. */
  format?: string;
  /** Where to write the text, besides returning it. */
  out?: Destination;
}

/** The model as an ontology, as shapes, or as a JSON-LD context. */
export async function schema(options: SchemaOptions = {}): Promise<string> {
  const { as = 'owl', collections = [] } = options;
  if (!SCHEMA_KINDS.includes(as))
    throw new UsageError(
      `--as cannot be "${as}".${didYouMean(as, SCHEMA_KINDS)} Use one of ${SCHEMA_KINDS.join(', ')}.`,
    );
  const format = chooseOutputFormat(options.format, options.out);
  const { warn } = startRun(options);
  const settings = await readSettings(options, warn);
  if (!settings.model)
    throw new UsageError('there is no model to describe. Pass -m FILE, or write one with mjld init.');
  const plan = (await Plan.compile(settings)).bind({ collections });
  const unknown = collections.find((name) => !plan.classOf(name).isDeclared);
  if (unknown !== undefined) throw new UsageError(`the model has no class for the collection ${unknown}. Check -c.`);
  const chosen = collections.length === 0 ? plan : plan.only(collections);
  const classes = chosen.classes.map(({ model }) => plan.classNamed(model.name));
  let text: string;
  if (as === 'context') {
    const builder = new ContextBuilder(plan, (what) => warn('context', `a context cannot express ${what}`));
    text = `${JSON.stringify(builder.build(classes), null, 2)}\n`;
  } else {
    const { prefixes, ...names } = namesOf(chosen);
    const own: Record<string, string> = as === 'owl' ? { owl: OWL, rdfs: RDFS } : { sh: SH };
    const terms = new Map(
      Object.entries(own).flatMap(([, namespace]) =>
        COMMON_TERMS[namespace].map((name): [string, string] => [name, namespace + name]),
      ),
    );
    text = serialize(as === 'owl' ? describeOntology(plan, classes) : describeShapes(plan, classes), format, {
      ...names,
      terms,
      sets: undefined,
      prefixes: { ...own, ...prefixes },
    });
  }
  if (options.out !== undefined) await writeOutput(options.out, [text], options.signal);
  return text;
}

/** Short keys for JSON-LD. */
const COMMON_TERMS: Record<string, string[]> = {
  [OWL]: [
    'Ontology',
    'Class',
    'ObjectProperty',
    'DatatypeProperty',
    'equivalentClass',
    'equivalentProperty',
    'unionOf',
  ],
  [RDFS]: ['label', 'comment', 'domain', 'range', 'subClassOf'],
  [SH]: [
    'NodeShape',
    'targetClass',
    'property',
    'path',
    'name',
    'minCount',
    'maxCount',
    'datatype',
    'nodeKind',
    'node',
  ],
};
