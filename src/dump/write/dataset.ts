import { extname } from 'node:path';
import type { Plan } from '../../mapping/plan.js';
import { FORMATS, type Format } from '../../rdf/formats.js';
import { BUILT_IN_PREFIXES, OWL, RDF, RDF_TYPE, XSD } from '../../rdf/vocabulary.js';
import { textOf } from '../../rdf/write/create-writer.js';
import { Node, writeNodes } from '../../rdf/write/description.js';
import type { DumpOptions, DumpSummary } from '../options.js';

const { dcat: DCAT, dct: DCT, vann: VANN, void: VOID } = BUILT_IN_PREFIXES;
const SPDX = 'http://spdx.org/rdf/terms#';
const MEDIA_TYPES = 'http://www.iana.org/assignments/media-types/';
const PREFIXES = { rdf: RDF, xsd: XSD, dcat: DCAT, dct: DCT, void: VOID, spdx: SPDX };
const PACKING_TYPES: Record<string, string> = { '.gz': 'application/gzip', '.zst': 'application/zstd' };

/** DCAT states these of a distribution as well as of its dataset. */
const TERMS_OF_USE = [`${DCT}license`, `${DCT}rights`];

export interface DumpFacts {
  plan: Plan;
  written: Pick<DumpSummary, 'format' | 'distinct' | 'quads' | 'bytes' | 'sha256'>;
  /** The number of documents for the IRI of each class. */
  classes: [string, number][];
}

/** Returns the text that describes a finished dump in DCAT and VoID. */
export function describeDump({ plan, written, classes }: DumpFacts, options: DumpOptions, syntax: Format): string {
  const { model, base } = plan.settings;
  const { downloadUrl } = options;
  const now = { text: new Date().toISOString().replace(/\.\d+/, ''), datatype: `${XSD}dateTime` };
  const dataset = new Node(downloadUrl ? `${downloadUrl.split('#')[0]}#dataset` : `${base}/dataset`);
  const distribution = describeFile(written, options).add(`${DCT}modified`, now);
  dataset.add(RDF_TYPE, `${DCAT}Dataset`, `${VOID}Dataset`);
  for (const { property, value } of model?.ontology.annotations ?? []) {
    if (isOnlyAboutOntology(property)) continue;
    const object = 'id' in value ? value.id : value;
    dataset.add(property, object);
    if (TERMS_OF_USE.includes(property)) distribution.add(property, object);
  }
  dataset
    .add(`${DCT}modified`, now)
    .add(`${DCAT}distribution`, distribution)
    .add(`${VOID}dataDump`, downloadUrl)
    .add(`${VOID}triples`, written.distinct ? written.quads : undefined);
  for (const [iri, documents] of classes)
    dataset.add(`${VOID}classPartition`, new Node().add(`${VOID}class`, iri).add(`${VOID}entities`, documents));
  return textOf(syntax, { prefixes: PREFIXES }, (writer) => writeNodes(writer, [dataset]));
}

function describeFile({ format, bytes, sha256 }: DumpFacts['written'], { out, downloadUrl }: DumpOptions): Node {
  const packing = typeof out === 'string' ? PACKING_TYPES[extname(out).toLowerCase()] : undefined;
  const checksum = new Node()
    .add(RDF_TYPE, `${SPDX}Checksum`)
    .add(`${SPDX}algorithm`, `${SPDX}checksumAlgorithm_sha256`)
    .add(`${SPDX}checksumValue`, sha256 && { text: sha256, datatype: `${XSD}hexBinary` });
  return new Node()
    .add(RDF_TYPE, `${DCAT}Distribution`)
    .add(`${DCAT}accessURL`, downloadUrl)
    .add(`${DCAT}downloadURL`, downloadUrl)
    .add(`${DCAT}mediaType`, MEDIA_TYPES + FORMATS[format].mediaType)
    .add(`${DCAT}compressFormat`, packing && MEDIA_TYPES + packing)
    .add(`${DCAT}byteSize`, { text: String(bytes), datatype: `${XSD}nonNegativeInteger` })
    .add(`${SPDX}checksum`, checksum);
}

/** Annotations such as `owl:imports`, or the day on which the model changed, would be false of the data. */
function isOnlyAboutOntology(property: string): boolean {
  return property.startsWith(OWL) || property.startsWith(VANN) || [RDF_TYPE, `${DCT}modified`].includes(property);
}
