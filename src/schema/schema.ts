import { UsageError } from '../base/errors.js';
import { startRun, type Hooks } from '../base/hooks.js';
import { didYouMean } from '../base/suggest.js';
import { writeOutput, type Destination } from '../io/output.js';
import { namesOf } from '../mapping/vocabulary/abbreviations.js';
import { Plan, type BoundModelClass } from '../mapping/plan.js';
import { readSettings, type MappingOptions, type ViewOptions } from '../model/settings.js';
import { chooseOutputFormat } from '../rdf/formats.js';
import { OWL, RDFS, SH } from '../rdf/vocabulary.js';
import { textOf } from '../rdf/write/create-writer.js';
import type { Names } from '../rdf/write/writer.js';
import { ContextBuilder } from './context.js';
import { writeNodes, type Node } from '../rdf/write/description.js';
import { describeOntology } from './owl.js';
import { describeMapping, RML_PREFIXES } from './rml/rml.js';
import { describeShapes } from './shacl.js';

export const SCHEMA_KINDS = ['owl', 'shacl', 'context', 'rml'] as const;

export interface SchemaOptions extends MappingOptions, ViewOptions, Hooks {
  /** Default `owl`. What a context or RML cannot express is reported through `onWarning`. */
  as?: (typeof SCHEMA_KINDS)[number];
  /** Default: by the extension of `out`, else `nquads`. A context is always JSON. */
  format?: string;
  /** Where to write the text, besides returning it. */
  out?: Destination;
}

/** The model as an ontology, as shapes, as a JSON-LD context or as an RML mapping. */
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
  const unknown = collections.find((name) => !plan.classOf(name).definition);
  if (unknown !== undefined) throw new UsageError(`the model has no class for the collection ${unknown}. Check -c.`);
  const chosen = new ModelDescription(plan, collections);
  let text: string;
  if (as === 'context') text = chosen.context((what) => warn('context', `a context cannot express ${what}`));
  else if (as === 'rml') text = chosen.rml(format, (message) => warn('rml', message));
  else text = textOf(format, chosen.names(as), (writer) => writeNodes(writer, chosen.nodes(as)));
  if (options.out !== undefined) await writeOutput(options.out, [text], options.signal);
  return text;
}

/** Describes the classes of some collections, or with none named all of them. */
export class ModelDescription {
  private readonly chosen: Plan;
  private readonly classes: BoundModelClass[];

  constructor(
    private readonly plan: Plan,
    collections: string[],
  ) {
    this.chosen = collections.length === 0 ? plan : plan.only(collections);
    this.classes = this.chosen.classes.map(({ definition }) => plan.classNamed(definition.name));
  }

  context(onInexpressible: (what: string) => void): string {
    return `${JSON.stringify(new ContextBuilder(this.plan, onInexpressible).build(this.classes), null, 2)}\n`;
  }

  rml(format: Parameters<typeof textOf>[0], warn: (message: string) => void): string {
    if (this.plan.settings.lossless) throw new UsageError('RML cannot say what --lossless keeps. Leave that flag out.');
    const nodes = describeMapping(this.plan, this.classes, warn);
    const prefixes = { ...namesOf(this.chosen).prefixes, ...RML_PREFIXES };
    return textOf(format, { ...this.names('owl'), terms: new Map(), prefixes }, (writer) => writeNodes(writer, nodes));
  }

  nodes(as: 'owl' | 'shacl'): Node[] {
    return (as === 'owl' ? describeOntology : describeShapes)(this.plan, this.classes);
  }

  names(as: 'owl' | 'shacl'): Names {
    const { prefixes, vocab } = namesOf(this.chosen);
    const namespaces: Record<string, string> = as === 'owl' ? { owl: OWL, rdfs: RDFS } : { sh: SH };
    const terms = Object.values(namespaces).flatMap((namespace) =>
      COMMON_TERMS[namespace].map((name): [string, string] => [name, namespace + name]),
    );
    return { vocab, terms: new Map(terms), prefixes: { ...namespaces, ...prefixes } };
  }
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
